"""Rules as text again: one node on a line, or a whole rule tidied with its comments kept."""

from __future__ import annotations

from collections.abc import Callable

from ondac_tui.policy import syntax as s
from ondac_tui.policy.layout import lay_out
from ondac_tui.policy.limits import MAX_RULE_BYTES
from ondac_tui.policy.literals import quote, show_value
from ondac_tui.policy.parser import parse

_IMPLIES, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _TERM = range(8)
_LOGIC_LEVELS = {"implies": _IMPLIES, "or": _OR, "and": _AND}

Substitute = Callable[[s.Expr], str | None]


def show(expr: s.Expr, substitute: Substitute | None = None) -> str:
    """One line that parses back to the same tree. `substitute` may give any node's text instead."""
    return _show(expr, _IMPLIES, substitute)


def format_rule(text: str) -> str:
    """A clause a line, in the usual spellings, with every comment and bracket kept. Raises RuleError."""
    parse(text)
    formatted = lay_out(text)
    # Tidying must not push a rule over the limit.
    return formatted if len(formatted.encode()) <= MAX_RULE_BYTES else text


def _level(node: s.Expr) -> int:
    match node:
        case s.Logic():
            return _LOGIC_LEVELS[node.operator]
        case s.Not():
            return _NOT
        case s.Compare():
            return _COMPARE
        case s.Concat():
            return _SUM
        case s.Arithmetic():
            return _SUM if node.operators[0] in "+-" else _PRODUCT
    return _TERM


def _show(node: s.Expr, loosest: int, substitute: Substitute | None) -> str:
    if substitute and (text := substitute(node)) is not None:
        return text
    level = _level(node)
    if level == _TERM:
        return _show_term(node, substitute)
    parts = [_show(child, level + (level != _NOT), substitute) for child in s.children(node)]
    match node:
        case s.Logic() | s.Compare():
            text = f" {node.operator} ".join(parts)
        case s.Arithmetic():
            text = parts[0] + "".join(f" {a} {b}" for a, b in zip(node.operators, parts[1:], strict=True))
        case s.Concat():
            text = " ++ ".join(parts)
        case _:
            text = f"not {parts[0]}"
    return f"({text})" if level < loosest else text


def _show_term(node: s.Expr, substitute: Substitute | None) -> str:
    match node:
        case s.Constant(value=str(text)):
            return quote(text)
        case s.Constant():
            return (type(node.value) is int and node.spelling) or show_value(node.value)
        case s.Subject():
            return "subject"
        case s.Attribute():
            return f"{_show(node.owner, _TERM, substitute) if node.owner else node.scope}.{node.name}"
        case s.Argument():
            return ".".join(("args", *node.path))
        case s.Env():
            return f"env.{node.name}"
        case s.ParameterUse():
            return f"${node.name}"
        case s.Used():
            return f"used.{node.meter}"
        case s.ViewCall(explicit=False):
            arguments = [_show(each, _IMPLIES, substitute) for each in node.arguments]
            return f"{_show(node.contract, _TERM, substitute)}.{node.name}({', '.join(arguments)})"
    parts = [_show(child, _IMPLIES, substitute) for child in s.children(node)]
    if isinstance(node, s.ViewCall):
        parts.insert(1, f'"{node.name}({",".join(node.argument_types)})({node.result_type})"')
        return f"call({', '.join(parts)})"
    if isinstance(node, s.SetLiteral):
        return "{" + ", ".join(parts) + "}"
    return f"{'has' if isinstance(node, s.Has) else 'subset'}({', '.join(parts)})"
