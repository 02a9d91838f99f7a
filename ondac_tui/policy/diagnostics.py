"""What is wrong with a rule, where, and what to do about it."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

from ondac_tui.errors import OndacError
from ondac_tui.policy.syntax import Span
from ondac_tui.printable import printable
from ondac_tui.wording import shortened

MAX_DIAGNOSTICS = 20
_LONGEST_QUOTE = 60
_MOST_LISTED = 8


@dataclass(frozen=True, slots=True)
class Diagnostic:
    span: Span
    message: str
    hint: str = ""

    def __str__(self) -> str:
        return f"{self.message} {self.hint}".strip()


class RuleError(OndacError):
    """One or more faults in one text, in the order in which they stand there."""

    def __init__(self, diagnostics: Iterable[Diagnostic], text: str = "", part: str = "rule") -> None:
        ordered = sorted(dict.fromkeys(diagnostics), key=lambda each: each.span.start)
        self.diagnostics = tuple(ordered[:MAX_DIAGNOSTICS])
        # The text that the spans point into, and which it is: `rule`, `resource` or `charge.METER`.
        self.text = text
        self.part = part
        super().__init__(ordered[0].message, ordered[0].hint)


def fault(span: Span, message: str, hint: str = "") -> RuleError:
    return RuleError([Diagnostic(span, message, hint)])


def line_and_column(text: str, offset: int) -> tuple[int, int]:
    """Both count from 1."""
    return text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)


def quoted(text: str) -> str:
    """A piece of the user's text, short and safe enough to stand in a message."""
    return f"`{printable(shortened(text, _LONGEST_QUOTE))}`"


def character_name(character: str) -> str:
    return f"U+{ord(character):04X} {unicodedata.name(character, '')}".strip()


def suggest(name: str, candidates: Iterable[str]) -> str:
    """The sentence "Did you mean `role`?", or nothing if no candidate is close."""
    by_lower_case = {candidate.lower(): candidate for candidate in candidates}
    close = get_close_matches(name[:_LONGEST_QUOTE].lower(), by_lower_case, n=1, cutoff=0.65)
    return f"Did you mean {quoted(by_lower_case[close[0]])}?" if close else ""


def suggest_or_list(name: str, candidates: Iterable[str], otherwise: str) -> str:
    """A hint for an unknown name: the closest, or else what there is, or else `otherwise`."""
    known = sorted(candidates)
    if close := suggest(name, known):
        foreign = next((character for character in name if not character.isascii()), None)
        return f"{close} This name holds {character_name(foreign)}." if foreign else close
    if 0 < len(known) <= _MOST_LISTED:
        return f"Choose from {', '.join(map(quoted, known))}."
    return otherwise
