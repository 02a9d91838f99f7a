"""How one pane points at something in another."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from textual.message import Message

if TYPE_CHECKING:
    from ondac_tui.policy.request import Request


class Place(NamedTuple):
    """Something that a pane can show, such as `Place("policy", "withdrawals")`."""

    kind: str
    key: Any = None


class Jump(NamedTuple):
    label: str
    place: Place


@dataclass(eq=False)
class TryRequest(Message):
    """Load a request into the preview, beside `policy` or else the policy that its function is bound to."""

    request: Request
    policy: str | None = None
