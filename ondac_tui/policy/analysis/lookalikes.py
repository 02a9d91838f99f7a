"""Strings that look like other strings. The chain compares bytes, so they never match."""

from __future__ import annotations

import re
import unicodedata

from ondac_tui.policy.diagnostics import character_name

# Cyrillic, then Greek, letters that common fonts draw just as they draw a Latin one.
_LIKE_LATIN = frozenset("аеорсухіјѕԁһԛԝӏАВЕКМНОРСТХУІЈЅ" + "οινρυΑΒΕΖΗΙΚΜΝΟΡΤΥΧ")
_LIKE_PUNCTUATION = frozenset("‐‑‒–−‘’ʼ∕⁄")


def find_lookalike(text: str) -> str | None:
    """Name the first character that passes for another, or for nothing."""
    if text.isascii():
        return None
    foreign = [character for character in text if not character.isascii()]
    # Full-width brackets in Japanese, or a joiner in Persian, are just how those languages are written.
    is_disguised = all(each in _LIKE_LATIN or _passes_for_ascii(each) or _is_latin(each) for each in foreign)
    suspects = [character for character in foreign if is_disguised and _passes_for_ascii(character)]
    for word in re.findall(r"[^\W\d_]+", text):
        twins = [letter for letter in word if letter in _LIKE_LATIN]
        # An ordinary Russian or Greek word has other letters too, and no Latin ones.
        if is_disguised or any(letter.isascii() for letter in word):
            suspects += twins
    return character_name(suspects[0]) if suspects else None


def _is_latin(character: str) -> bool:
    return unicodedata.name(character, "").startswith("LATIN")


def _passes_for_ascii(character: str) -> bool:
    # Full-width and mathematical letters, ligatures and odd spaces all fold to ASCII.
    folds = unicodedata.normalize("NFKC", character).isascii()
    return folds or character in _LIKE_PUNCTUATION or unicodedata.category(character) == "Cf"
