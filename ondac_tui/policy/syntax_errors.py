"""Plain sentences for text that the grammar does not accept."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ondac_tui.policy.diagnostics import Diagnostic, character_name, quoted, suggest
from ondac_tui.policy.literals import FORBIDDEN_CHARACTER, UNITS
from ondac_tui.policy.scanner import CLOSING, ENDS_A_VALUE, FUNCTIONS, KEYWORDS, OPENING, ROOTS, Token
from ondac_tui.policy.syntax import Span

_INSTEAD = {
    "===": "Write `==`.", "!==": "Write `!=`.", "<>": "Write `!=`.", "=<": "Write `<=`.",
    "=>": "Write `>=` to compare, or `implies`.", "->": "Write `implies`.",
    "&": "Write `and`.", "|": "Write `or`.", "~": "Write `not`.", "∈": "Write `in`.", "∉": "Write `not in`.",
    **dict.fromkeys(("^", "**"), "There are no powers: write a number such as 1e18."),
    **dict.fromkeys(("<<", ">>"), "There are no shifts: multiply or divide."),
    **dict.fromkeys("[]", "A set is written in braces: {a, b}."),
    **dict.fromkeys("−–—‐‑", "For subtraction write a plain `-`."),
    "/*": "A comment starts with `#` or `//`.",
    ";": "Join conditions with `and` or `or`.",
    "$": "A parameter's name follows it at once, as in $limit.",
    "\r": "End lines with LF or CRLF.",
    "`": "A string is written in straight quotes.",
}  # fmt: skip
_FOREIGN_WORDS = {
    "msg": "The requester is `subject`, and the ether sent is `env.value`.",
    "block": "The time is `env.time`, and the block's number `env.block`.",
    **dict.fromkeys(("now", "time", "timestamp"), "The time is `env.time`."),
    **dict.fromkeys(("sender", "caller", "principal", "user"), "The requester is `subject`."),
    "contains": "Write `x in set`.",
    "is": "Compare with `==` or `!=`.",
    "if": "Write `a implies b`.",
    **dict.fromkeys(("null", "none", "undefined"), "Test for a stored attribute with has(subject.NAME)."),
}
_EXAMPLES = {
    "RESOURCE": "resource.owner", "STATE": "state.paused", "ARGS": "args.amount", "ENV": "env.time",
    "USED": "used.daily", "HAS": "has(subject.role)", "SUBSET": "subset(a, b)",
    "CALL": 'call($feed, "f(uint8)(bool)", 3)', "DATE": 'date("2027-01-31")',
}  # fmt: skip
_NOTHING = Token("", "", 0, 0)


def lexical_faults(tokens: Sequence[Token]) -> Iterator[Diagnostic]:
    for index, token in enumerate(tokens):
        if token.type == "STRAY":
            yield _stray(token)
        elif token.type == "OPEN_STRING":
            curly = any(character in token.text[1:] for character in "“”‘’")
            hint = "A curly quote cannot close a straight one." if curly else "Close it on the same line."
            yield Diagnostic(token.span, "This string has no closing quote.", hint)
        elif token.type == "COMMENT":
            # Such a character could make a comment pass for code, or code for a comment.
            if found := FORBIDDEN_CHARACTER.search(token.text.replace("\t", " ")):
                start = token.start + found.start()
                message = f"A comment cannot hold the control or bidi character {character_name(found[0])}."
                yield Diagnostic(Span(start, start + 1), message, "Remove it.")
        elif token.type == "NUMBER" and index >= 2 and _groups_thousands(*tokens[index - 2 : index + 1]):
            span = Span(tokens[index - 2].start, token.end)
            yield Diagnostic(span, "A comma cannot group digits.", "Use underscores, as in 1_000.")


def _groups_thousands(first: Token, comma: Token, second: Token) -> bool:
    """`{1,000}` would otherwise be read as the set of 1 and 0."""
    touching = first.type == "NUMBER" and comma.type == "COMMA" and second.start == first.end + 1
    return touching and len(second.text) == 3 and second.text.isdigit() and second.text[0] == "0"


def _stray(token: Token) -> Diagnostic:
    if token.text.isascii() and token.text.isprintable() and token.text != "`":
        shown = quoted(token.text)
    else:
        shown = f"The character {character_name(token.text)}"
    hint = _INSTEAD.get(
        token.text, "Remove it." if token.text.isprintable() else "It is invisible: remove it."
    )
    return Diagnostic(token.span, f"{shown} has no meaning in a rule.", hint)


def unexpected(tokens: Sequence[Token], start: int, position: int) -> Diagnostic:
    """Explain why the clause that begins at `start` cannot go on with the token at `position`."""
    before = tokens[position - 1] if position else _NOTHING
    token = tokens[position] if position < len(tokens) else _NOTHING
    if before.type == "DOT":
        return Diagnostic(before.span, "A name must follow this dot.", "Write it like subject.role.")
    if before.text.lower() in (*ROOTS, *FUNCTIONS) and before.type in _EXAMPLES:
        hint = f"Write it like {_EXAMPLES[before.type]}."
        return Diagnostic(before.span, f"{quoted(before.text)} cannot stand alone.", hint)
    if token.type == "WORD":
        return _unknown_word(before, token)
    if token.type == "UNIT":
        hint = f"After anything else, multiply: x * 1 {token.text.lower()}."
        return Diagnostic(token.span, f"The unit {quoted(token.text)} must follow a plain number.", hint)
    if before.type in ENDS_A_VALUE:
        return _after_value(before, token, _open_bracket(tokens[start:position]))
    if before.type == "NOT" and position >= 2 and tokens[position - 2].type in ENDS_A_VALUE:
        message = f"After a value, {quoted(before.text)} must be followed by `in`."
        return Diagnostic(before.span, message, "Write `!=`, `not in`, or `and not`.")
    return _missing_value(before, token)


def _unknown_word(before: Token, token: Token) -> Diagnostic:
    word = token.text
    if before.type == "NUMBER" and (hint := suggest("ether" if word.lower() == "eth" else word, UNITS)):
        return Diagnostic(token.span, f"{quoted(word)} is not a unit.", hint)
    if before.type in ENDS_A_VALUE:
        guess = suggest(word, ("and", "or", "implies", "in", "not", "mod"))
        otherwise = "Join conditions with `and` or `or`."
    else:
        guess = suggest(word, (keyword for keyword in KEYWORDS if keyword not in UNITS))
        name = word[:30]
        otherwise = f'Write "{name}" for a string, ${name} for a parameter, or subject.{name} or args.{name}.'
    hint = _FOREIGN_WORDS.get(word.lower()) or guess or otherwise
    if foreign := next((character for character in word if not character.isascii()), None):
        hint += f" This word holds {character_name(foreign)}."
    return Diagnostic(token.span, f"{quoted(word)} is not a word of the language.", hint)


def _open_bracket(tokens: Sequence[Token]) -> Token | None:
    opened = []
    for token in tokens:
        if token.type in OPENING:
            opened.append(token)
        elif token.type in CLOSING:
            opened.pop()
    return opened[-1] if opened else None


def _after_value(before: Token, token: Token, bracket: Token | None) -> Diagnostic:
    if bracket and (token is _NOTHING or token.type in CLOSING):
        hint = f"Add a `{')' if bracket.type == 'LPAR' else '}'}`."
        return Diagnostic(bracket.span, f"This `{bracket.text}` is never closed.", hint)
    if token.type in CLOSING:
        return Diagnostic(
            token.span, f"This `{token.text}` closes nothing.", "Remove it, or open it earlier."
        )
    if token.type in ("COMPARE", "IN"):
        return Diagnostic(token.span, "Comparisons cannot be chained.", "Write `a < b and b < c`.")
    if token.type == "COMMA":
        hint = "Write a set as {a, b}, a large number as 1_000, and join conditions with `and`."
        return Diagnostic(token.span, "A comma has no place here.", hint)
    if token.type == "LPAR" and before.type == "NAME":
        hint = "Call a function on an address, as in $token.balanceOf(subject)."
        return Diagnostic(before.span, f"{quoted(before.text)} is not a function.", hint)
    if token.type == "NOT":
        message = f"{quoted(token.text)} cannot follow a comparison."
        return Diagnostic(token.span, message, "Join conditions with `and` or `or`.")
    message = f"An operator is missing between {quoted(before.text)} and {quoted(token.text)}."
    listing = bracket is not None and bracket.type == "LBRACE"
    hint = "Separate elements with commas." if listing else "Join conditions with `and` or `or`."
    return Diagnostic(token.span, message, hint)


def _missing_value(before: Token, token: Token) -> Diagnostic:
    if token.type == "NOT":
        hint = "Put it in brackets with what it negates: (not x)."
        return Diagnostic(token.span, f"{quoted(token.text)} cannot follow {quoted(before.text)}.", hint)
    if token.type == "ADD" and token.text == "-":
        return Diagnostic(token.span, "There are no negative numbers.", "A uint is 0 or more.")
    if token.type == "DOT":
        return Diagnostic(token.span, "Something must come before this dot.", "Write subject.role, or 0.5.")
    if before is _NOTHING:
        hint = "Remove it, or put a value before it."
        return Diagnostic(token.span, f"A rule cannot start with {quoted(token.text)}.", hint)
    wanted = "A condition" if before.type in ("AND", "OR", "IMPLIES", "NOT") else "A value"
    hint = f"Add one, or remove the {quoted(before.text)}."
    return Diagnostic(before.span, f"{wanted} is missing after {quoted(before.text)}.", hint)
