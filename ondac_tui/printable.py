"""The filter that all text from users or the chain passes on its way to a terminal."""

import unicodedata

# Controls, format characters (bidi marks, zero-width), surrogates, and line and paragraph separators.
_UNSAFE_CATEGORIES = frozenset({"Cc", "Cf", "Cs", "Zl", "Zp"})


def printable(text: str, *, keep_lines: bool = False) -> str:
    """Spell out every character that could steer a terminal or hide from the reader."""
    if text.isprintable():
        return text
    if keep_lines:
        return "\n".join(printable(line.expandtabs(4)) for line in text.split("\n"))
    return "".join(
        f"\\u{{{ord(character):x}}}" if unicodedata.category(character) in _UNSAFE_CATEGORIES else character
        for character in text
    )
