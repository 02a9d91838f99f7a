"""How a long job says what it is doing."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Step:
    text: str
    done: int = 0
    # 0 when the job's length is unknown.
    total: int = 0
    # The transaction that is being waited for, if any.
    tx: str = ""


Progress = Callable[[Step], None]


def silent(step: Step) -> None:
    """The progress callback of a caller that shows none."""
