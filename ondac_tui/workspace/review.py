"""What is shown before anyone signs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ondac_tui.model.context import Context
from ondac_tui.model.problems import ProblemsError

if TYPE_CHECKING:
    from ondac_tui.chain.records import Proposal
    from ondac_tui.model.diff import Difference


class InvalidChange(ProblemsError):
    """A context that cannot go on chain. `problems` says why."""


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Review:
    before: Context
    # Decoded from `steps`, the bytes that are signed; so are the differences.
    after: Context
    differences: tuple[Difference, ...]
    # Where the bytes do something that the differences do not show.
    alarms: tuple[str, ...]
    warnings: tuple[str, ...]
    steps: tuple[bytes, ...]
    revision: int
    threshold: int
    delay: int
    # None where it cannot be estimated. The fee is in wei.
    gas: int | None = None
    fee: int | None = None
    # The proposal that these steps belong to, if it exists already.
    proposal: Proposal | None = None
    # The staged work that this review was made from, if it was.
    staged: Context | None = None

    @property
    def is_empty(self) -> bool:
        return not self.steps

    @property
    def proposal_id(self) -> str:
        return self.proposal.hex if self.proposal else ""

    @property
    def gas_is_exact(self) -> bool:
        """The node can simulate only a first step."""
        return self.gas is not None and len(self.steps) == 1

    @property
    def resumes(self) -> bool:
        """Whether this is the rest of a change that was approved, begun and interrupted."""
        return self.proposal is not None and 0 < self.proposal.applied_steps < len(self.steps)
