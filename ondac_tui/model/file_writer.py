"""Writes a context file. Equal contexts give equal text, so that it diffs well in git."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache

import tomli_w

from ondac_tui.errors import OndacError
from ondac_tui.model.context import Binding, Context, Policy, Target
from ondac_tui.model.edits import declarations
from ondac_tui.model.file_reader import FORMAT
from ondac_tui.model.identity import Names
from ondac_tui.model.requests import CASE_KEYS
from ondac_tui.model.typed_values import plain, resource_order, show_period
from ondac_tui.policy.literals import guess_like, show_value
from ondac_tui.policy.schema import Declaration, Parameter
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Value
from ondac_tui.printable import printable

# A longer list is written an element a line.
_WIDEST_LIST = 80


def dump_context(context: Context) -> str:
    return "\n\n".join(table for table in _tables(context) if table) + "\n"


def _tables(context: Context) -> Iterator[str]:
    top: dict[str, object] = {"format": FORMAT}
    for key, value in (
        ("engine", context.engine),
        ("frozen", context.frozen),
        ("suspended", context.suspended),
    ):
        if value is not None:
            top[key] = plain(value)
    yield "\n".join(_pairs(top))
    if seats := context.administration:
        pairs = {"administrators": plain(seats.administrators), "threshold": seats.threshold}
        yield _table("[administration]", _pairs({**pairs, "delay": show_period(seats.delay)}))
    named = sorted((name, str(address)) for address, name in context.names.items())
    yield _table("[names]", (_pair(name, address) for name, address in named))
    for scope in Scope:
        declared = sorted(declarations(context, scope).items())
        yield _table(f"[attributes.{scope}]", (_pair(name, _declaration(each)) for name, each in declared))
    yield _table("[state]", _values(context.state))
    for name, meter in sorted(context.meters.items()):
        yield _table(
            f"[meters.{_key(name)}]", _pairs({"per": meter.per, "period": show_period(meter.period)})
        )
    for name, policy in sorted(context.policies.items()):
        yield _table(f"[policies.{_key(name)}]", _policy(policy))
    for name, target in sorted(context.targets.items()):
        yield _table(f"[targets.{_key(name)}]", _target(target))
    for binding in sorted(context.bindings.values(), key=lambda each: (each.target, each.function.canonical)):
        yield _table("[[bindings]]", _binding(binding))
    for name, case in sorted(context.cases.items()):
        request = {key: case.request[key] for key in CASE_KEYS if key in case.request}
        yield _table(
            f"[cases.{_key(name)}]", _pairs({**request, "expect": "permit" if case.expect else "deny"})
        )
    yield from _entities(context, context.names)


def _entities(context: Context, names: Names) -> Iterator[str]:
    for subject in sorted(context.subjects, key=lambda address: address.number):
        comment = f"  # {printable(names[subject])}" if subject in names else ""
        yield _table(f'[subjects."{subject}"]{comment}', _values(context.subjects[subject]))
    for resource in sorted(context.resources, key=resource_order):
        yield _table(f"[resources.{_string(str(resource))}]", _values(context.resources[resource]))


def _declaration(declaration: Declaration) -> object:
    if declaration.default is None:
        return declaration.type.value
    return {"type": declaration.type.value, "default": _readable(declaration.default)}


def _policy(policy: Policy) -> Iterator[str]:
    if policy.description:
        yield f"description = {_text(policy.description)}"
    if policy.reference is not None:
        yield _pair("reference", {"source": str(policy.reference.source), "name": policy.reference.name})
    if policy.rule or policy.reference is None:
        yield f"rule = {_text(policy.rule)}"
    for name, parameter in sorted(policy.parameters.items()):
        yield f"params.{_pair(name, _parameter(parameter))}"


def _parameter(parameter: Parameter) -> dict[str, object]:
    source = {"from": "request"} if parameter.value is None else {"value": _readable(parameter.value)}
    return {"type": parameter.type.value, **source}


def _target(target: Target) -> Iterator[str]:
    yield from _pairs({"address": str(target.address), "pattern": target.pattern.value})
    if target.functions:
        yield _pair("functions", [str(function) for function in target.functions])


def _binding(binding: Binding) -> Iterator[str]:
    yield from _pairs({"target": binding.target, "function": str(binding.function), "policy": binding.policy})
    if binding.resource:
        yield _pair("resource", binding.resource)
    if binding.charges:
        yield _pair("charge", dict(sorted(binding.charges.items())))


def _values(values: Mapping[str, Value]) -> Iterator[str]:
    return (_pair(name, _readable(values[name])) for name in sorted(values))


def _readable(value: Value) -> object:
    """A round amount of wei is written in ether, since nobody can count eighteen zeros."""
    if isinstance(value, int) and guess_like(value):
        return show_value(value, like="ether")
    return plain(value)


def _table(header: str, lines: Iterable[str]) -> str:
    body = "\n".join(lines)
    return f"{header}\n{body}" if body else ""


def _pairs(members: Mapping[str, object]) -> Iterator[str]:
    return (_pair(key, value) for key, value in members.items())


def _pair(key: str, value: object) -> str:
    return f"{_key(key)} = {_inline(value)}"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _string(key)


def _inline(value: object) -> str:
    """Tables stay on their line and short lists on one, where `tomli_w` would spread both out."""
    if isinstance(value, str):
        return _string(value)
    if isinstance(value, int):
        return str(value).lower()
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pairs(value)) + " }" if value else "{}"
    if not isinstance(value, list):
        raise OndacError("A case holds a value that a context file cannot.", "Save the case again.")
    items = [_inline(item) for item in value]
    line = ", ".join(items)
    return f"[{line}]" if len(line) <= _WIDEST_LIST else "[\n" + "".join(f"    {i},\n" for i in items) + "]"


def _text(text: str) -> str:
    """A rule or a description: as it stands where TOML allows, else escaped. Either reads back exactly."""
    is_visible = text.replace("\n", "").replace("\t", "").isprintable()
    if "\n" not in text:
        return f"'{text}'" if is_visible and '"' in text and "'" not in text else _string(text)
    if is_visible and "'''" not in text:
        return f"'''\n{text}'''"
    # A carriage return is escaped, since a TOML reader turns a bare CRLF into LF.
    return '"""\n' + "\n".join(_string(line)[1:-1] for line in text.split("\n")) + '"""'


@lru_cache(maxsize=4_096)
def _string(text: str) -> str:
    written = tomli_w.dumps({"_": text}).removeprefix("_ = ").removesuffix("\n")
    return written if written.isprintable() else "".join(map(_escaped, written))


def _escaped(character: str) -> str:
    """The file goes to terminals, and `tomli_w` leaves bidi marks and C1 controls as they are."""
    if character.isprintable():
        return character
    if unicodedata.category(character) == "Cs":
        raise OndacError("The context holds text that is not UTF-8, which no file can.", "Replace that text.")
    return f"\\u{ord(character):04X}" if ord(character) <= 0xFFFF else f"\\U{ord(character):08X}"
