"""What became of something that was signed or sent."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["applied", "proposed", "scheduled", "unchanged", "cancelled", "frozen", "done"]


@dataclass(frozen=True, slots=True)
class Outcome:
    status: Status
    summary: str
    proposal: str | None = None
    transactions: tuple[str, ...] = ()

    def to_json(self) -> dict[str, object]:
        return {
            "status": self.status,
            "proposal": self.proposal,
            "transactions": list(self.transactions),
            "summary": self.summary,
        }
