"""Whether a binding is really guarded, and what would wire it. Cheap to import."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Literal

from ondac_tui.chain.wiring_records import Guarded, Wires
from ondac_tui.model.context import BindingKey
from ondac_tui.policy.values import Address

__all__ = ["Finding", "Guarded", "Instruction", "Wires"]


@dataclass(frozen=True, slots=True)
class Instruction:
    title: str
    language: Literal["solidity", "sh"]
    text: str


@dataclass(frozen=True, slots=True)
class Finding:
    key: BindingKey
    state: Guarded
    evidence: str
    notes: tuple[str, ...] = ()
    # Empty once the function is wired.
    instructions: tuple[Instruction, ...] = ()
    implementation: Address | None = None
    block: int = 0

    def to_json(self) -> dict[str, object]:
        return {
            "target": self.key.target,
            "selector": f"0x{self.key.selector.hex()}",
            "state": self.state.value,
            "evidence": self.evidence,
            "notes": list(self.notes),
            "instructions": [asdict(each) for each in self.instructions],
            "implementation": self.implementation and str(self.implementation),
            "block": self.block,
        }
