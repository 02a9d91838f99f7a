"""Requests as people and scripts write them: JSON objects that name a target, a function and arguments."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from ondac_tui.errors import OndacError
from ondac_tui.model.arguments import encode_arguments, plain_arguments
from ondac_tui.model.caching import by_identity
from ondac_tui.model.context import Binding, BindingKey, Case, Context, Target
from ondac_tui.model.identity import address_book, parse_identity
from ondac_tui.model.naming import composed, looks_like_identity
from ondac_tui.model.problems import unknown
from ondac_tui.model.rules import bound_rule, nodes_of
from ondac_tui.model.typed_values import kind_of, plain, read_value
from ondac_tui.policy.arguments import request_string
from ondac_tui.policy.diagnostics import quoted, suggest
from ondac_tui.policy.function import Function, input_names
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.request import Request
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.syntax import Argument, Attribute, Scope
from ondac_tui.policy.values import Address, Type, Value

REQUEST_KEYS = ("subject", "target", "function", "args", "data", "request", "value")
# A saved case may also fix the time, the meters and the replies to view calls.
CASE_KEYS = (*REQUEST_KEYS, "env", "used", "views")
_SELECTOR = re.compile(r"0x[0-9a-fA-F]{8}")


def parse_request(obj: object, context: Context, chain_id: int | None = None) -> Request:
    """A function that the context does not know still makes a request: one that is denied."""
    if not isinstance(obj, Mapping):
        raise OndacError(f"A request is a JSON object, not {kind_of(obj)}.", 'Write {"subject": …}.')
    for key in obj:
        if key not in REQUEST_KEYS and key != "expect":
            raise OndacError(
                f"A request has no key {quoted(str(key))}.",
                suggest(str(key), REQUEST_KEYS) or f"Its keys are {', '.join(REQUEST_KEYS)}.",
            )
    names = address_book(context)
    subject = parse_identity(_text(obj, "subject"), chain_id, names)
    address = _target_address(context, _text(obj, "target"), chain_id)
    target = target_at(context, address)
    data = _raw_data(obj) if "data" in obj else _call_data(obj, context, target, chain_id)
    value = _field("`value`", obj.get("value") or 0, Type.UINT, context, chain_id)
    assert isinstance(value, int)
    binding = None if target is None else context.bindings.get(BindingKey(target, data[:4]))
    return Request(subject, address, data, value, _parameters(obj.get("request"), context, binding, chain_id))


def case_request(case: Case, context: Context, chain_id: int | None = None) -> Request:
    """A case's request, without the circumstances that are saved beside it."""
    asked = {key: raw for key, raw in case.request.items() if key in REQUEST_KEYS or key not in CASE_KEYS}
    return parse_request(asked, context, chain_id)


def request_json(request: Request, context: Context) -> dict[str, Any]:
    """What `parse_request` reads as this request. Call data that is not canonical stays in hex."""
    target = target_at(context, request.target)
    obj: dict[str, Any] = {"subject": str(request.subject), "target": target or str(request.target)}
    known = [] if target is None else functions_of(context, target)
    function = next((each for each in known if each.selector == request.data[:4]), None)
    args = None if function is None else plain_arguments(function, request.data)
    if function is None or args is None:
        obj["data"] = f"0x{request.data.hex()}"
    else:
        is_overloaded = sum(each.name == function.name for each in known) > 1
        obj["function"] = function.canonical if is_overloaded else function.name
        if args:
            obj["args"] = args
    if request.parameters:
        obj["request"] = {name: plain(value) for name, value in request.parameters.items()}
    if request.value:
        obj["value"] = plain(request.value)
    return obj


def target_at(context: Context, address: Address) -> str | None:
    return _targets_by_address(context.targets).get(address)


def binding_for(context: Context, request: Request) -> Binding | None:
    target = target_at(context, request.target)
    return None if target is None else context.bindings.get(BindingKey(target, request.data[:4]))


def functions_of(context: Context, target: str) -> list[Function]:
    """The bound functions, then the others that the target is known to have."""
    return list(_functions(context.targets, context.bindings).get(target, {}).values())


def find_function(context: Context, target: str, text: str, args: object = None) -> Function | None:
    """By name, signature or selector. The names or the number of `args` may tell overloads apart."""
    known = _functions(context.targets, context.bindings).get(target, {})
    text = text.strip()
    if _SELECTOR.fullmatch(text):
        return known.get(bytes.fromhex(text[2:]))
    if "(" in text:
        return known.get(parse_function(text).selector)
    overloads = [function for function in known.values() if function.name == text]
    if len(overloads) <= 1:
        return next(iter(overloads), None)
    fitting = [function for function in overloads if _takes(function, args)]
    if len(fitting) != 1:
        raise OndacError(
            f"The target {quoted(target)} has {len(overloads)} functions named {quoted(text)}.",
            f"Write one of {', '.join(function.canonical for function in overloads)}.",
        )
    return fitting[0]


@by_identity(8)
def _targets_by_address(targets: Mapping[str, Target]) -> dict[Address, str]:
    return {target.address: name for name, target in targets.items()}


@by_identity(8)
def _functions(
    targets: Mapping[str, Target], bindings: Mapping[BindingKey, Binding]
) -> dict[str, dict[bytes, Function]]:
    known: dict[str, dict[bytes, Function]] = {name: {} for name in targets}
    for key, binding in bindings.items():
        known.setdefault(key.target, {})[key.selector] = binding.function
    for name, target in targets.items():
        for function in target.functions:
            known[name].setdefault(function.selector, function)
    return known


def _takes(function: Function, args: object) -> bool:
    if isinstance(args, list):
        return len(args) == len(function.inputs)
    return set(input_names(function.inputs)) == (set(args) if isinstance(args, Mapping) else set())


def _text(obj: Mapping[str, object], key: str) -> str:
    text = obj.get(key)
    if text is None:
        raise OndacError(f"The request has no `{key}`.", "Add it.")
    if not isinstance(text, str):
        raise OndacError(f"The request's `{key}` is {kind_of(text)}.", "Write a string in quotes.")
    return text


def _target_address(context: Context, text: str, chain_id: int | None) -> Address:
    name = composed(text.strip())
    if name in context.targets:
        return context.targets[name].address
    if not looks_like_identity(name) and name not in context.names.values():
        raise unknown("target", name, context.targets, "Write a target's name or an address.")
    return parse_identity(name, chain_id, context.names)


def _raw_data(obj: Mapping[str, object]) -> bytes:
    if "function" in obj or "args" in obj:
        raise OndacError("The request has `data` beside `function` or `args`.", "Give one or the other.")
    text = _text(obj, "data").strip()
    if not re.fullmatch(r"0x[0-9a-fA-F]*", text) or len(text) % 2:
        raise OndacError("The request's `data` is not call data.", "Write 0x and two hex digits a byte.")
    return bytes.fromhex(text[2:])


def _call_data(
    obj: Mapping[str, object], context: Context, target: str | None, chain_id: int | None
) -> bytes:
    text, args = _text(obj, "function").strip(), obj.get("args")
    function = None if target is None else find_function(context, target, text, args)
    if function is None:
        if _SELECTOR.fullmatch(text):
            return bytes.fromhex(text[2:])
        if "(" not in text:
            return keccak(f"{text}()".encode(errors="replace"))[:4]
        function = parse_function(text)
        if isinstance(args, Mapping) and not _takes(function, args):
            return function.selector
    binding = None if target is None else context.bindings.get(BindingKey(target, function.selector))
    if isinstance(args, list):
        args = _by_position(function, args)
    if args is not None and not isinstance(args, Mapping):
        raise OndacError(f"The request's `args` is {kind_of(args)}.", 'Write {"NAME": VALUE, …}.')
    data = encode_arguments(function, args or {}, chain_id, address_book(context))
    if binding is not None and len(args or {}) < len(function.inputs):
        needed = sorted(_arguments_read(context, binding) - set(args or {}))
        # With no arguments at all the rule finds them undefined. A zero in their place might permit.
        if needed and not args:
            return function.selector
        if needed:
            raise OndacError(
                f"The rule of {function.name} reads the argument {quoted(needed[0])}, which `args` lacks.",
                "Add it.",
            )
    return data


def _by_position(function: Function, args: list[object]) -> dict[str, object]:
    if len(args) != len(function.inputs):
        raise OndacError(f"{function.canonical} takes {len(function.inputs)} arguments, not {len(args)}.")
    return dict(zip(input_names(function.inputs), args, strict=True))


def _arguments_read(context: Context, binding: Binding) -> set[str]:
    try:
        bound = bound_rule(context, binding)
    except OndacError:
        # A rule that cannot be seen may read any of them.
        return set(input_names(binding.function.inputs))
    nodes = nodes_of(bound)
    reads_resource = any(isinstance(node, Attribute) and node.scope is Scope.RESOURCE for node in nodes)
    resource = bound.resource if reads_resource else None
    return {node.path[0] for node in (*nodes, resource) if isinstance(node, Argument)}


def _parameters(
    given: object, context: Context, binding: Binding | None, chain_id: int | None
) -> dict[str, Value]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise OndacError(f"The request's `request` is {kind_of(given)}.", 'Write {"NAME": VALUE, …}.')
    policy = None if binding is None else context.policies.get(binding.policy)
    return {
        name: _field(f"The request parameter {quoted(name)}", given[name], parameter.type, context, chain_id)
        for name, parameter in (policy.parameters.items() if policy else ())
        if parameter.from_request and given.get(name) is not None
    }


def _field(what: str, raw: object, type: Type, context: Context, chain_id: int | None) -> Value:
    try:
        if type is Type.STRING and isinstance(raw, str):
            return request_string(raw)
        if type is Type.STRING_SET and isinstance(raw, list) and all(isinstance(item, str) for item in raw):
            return frozenset(map(request_string, raw))
        return read_value(raw, type, chain_id, address_book(context))
    except OndacError as error:
        raise OndacError(f"{what}: {error.cause}", error.remedy) from None
