"""Requests and examples, in words and as JSON."""

from __future__ import annotations

from collections.abc import Iterator

from ondac_tui.model.analysis.circumstances import circumstances_json, view_json
from ondac_tui.model.analysis.replaying import Circumstances
from ondac_tui.model.analysis.subjects import ANYONE_ELSE
from ondac_tui.model.context import Context
from ondac_tui.model.identity import Names
from ondac_tui.model.requests import functions_of, request_json, target_at
from ondac_tui.model.typed_values import plain
from ondac_tui.policy.analysis.attributes import Place
from ondac_tui.policy.analysis.codes import MADE_UP_ADDRESSES
from ondac_tui.policy.analysis.side import Example, Facts
from ondac_tui.policy.arguments import Decoded, show_argument
from ondac_tui.policy.calldata import decode_call
from ondac_tui.policy.function import Function
from ondac_tui.policy.literals import guess_like, show_value
from ondac_tui.policy.request import Request
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Value
from ondac_tui.printable import printable


def who(subject: Address, names: Names) -> str:
    return "anyone else" if subject == ANYONE_ELSE else show_value(subject, names)


def _value(value: Value, names: Names) -> str:
    if type(value) is int:
        # The solver's numbers lie next to a bound, such as 10 ether and one wei.
        for offset, suffix in ((0, ""), (1, " + 1 wei"), (-1, " - 1 wei")):
            if like := guess_like(value - offset):
                return show_value(value - offset, like=like) + suffix
        if value >= 2**64 and not value & (value + 1):
            return f"2^{value.bit_length()} - 1"
        if value >= 2**64 and not value & (value - 1):
            return f"2^{value.bit_length() - 1}"
    return show_value(value, names)


def _argument(value: Decoded, names: Names) -> str:
    return _value(value, names) if isinstance(value, int) else show_argument(value, names)


def function_called(request: Request, *contexts: Context) -> Function | None:
    """As the first of the contexts that knows it, bound or not."""
    for context in contexts:
        target = target_at(context, request.target)
        for function in functions_of(context, target) if target else ():
            if function.selector == request.data[:4]:
                return function
    return None


def circumstances_text(known: Circumstances) -> str:
    parts = [
        f"env.{name} = {show_value(n, like='time' if name == 'time' else None)}"
        for name, n in known.env.items()
    ]
    parts += (f"used.{meter} = {_value(count, {})}" for meter, count in known.used.items())
    parts += ["the view calls reply as saved"] if known.views else []
    return printable(f" when {', '.join(parts)}") if parts else ""


def call_text(request: Request, function: Function | None, names: Names) -> str:
    arguments = decode_call(function, request.data) if function else None
    if function is None:
        call = f"0x{request.data[:4].hex()}"
    elif arguments is None:
        call = f"{function.name} with malformed call data ({len(request.data)} bytes)"
    else:
        call = (
            f"{function.name}({', '.join(f'{name}: {_argument(v, names)}' for name, v in arguments.items())})"
        )
    sent = [f"${name} = {_value(value, names)}" for name, value in sorted(request.parameters.items())]
    sent += [show_value(request.value, like="ether")] if request.value else []
    return printable(call + (f", sending {' and '.join(sent)}" if sent else ""))


def example_text(example: Example, function: Function, names: Names) -> str:
    subject = example.request.subject
    made_up = {address: address.short for address in (*MADE_UP_ADDRESSES, Address(0))}
    names = {**made_up, **names}
    caller = "someone" if subject in MADE_UP_ADDRESSES else who(subject, names)
    given = ", ".join(_assumptions(example, names))
    return printable(
        f"{caller} calls {call_text(example.request, function, names)}{given and f' when {given}'}"
    )


def _assumptions(example: Example, names: Names) -> Iterator[str]:
    facts, other = example.permitted_in, example.denied_in
    for place, value in {**other.attributes, **facts.attributes}.items():
        # What is really stored goes without saying, unless it is what changes.
        differs = other.attributes.get(place, value) != value
        if differs or (value is not None and not example.is_stored):
            shown = "is not set" if value is None else f"= {_value(value, names)}"
            yield f"{_place(place, example.request, names)} {shown}"
    for name, number in facts.environment.items():
        yield f"env.{name} = {show_value(number, like='time' if name == 'time' else None)}"
    for meter, count in {**other.meters, **facts.meters}.items():
        if other.meters.get(meter, count) != count:
            yield f"used.{meter} = {_value(count, names)} rather than {_value(other.meters[meter], names)}"
        elif count:
            yield f"used.{meter} = {_value(count, names)}"
    known = {**names, example.request.subject: "subject"}
    for reply in facts.replies.values():
        arguments = ", ".join(_value(each, known) for each in reply.arguments)
        outcome = "fails" if reply.result is None else f"= {_value(reply.result, names)}"
        yield f"{show_value(reply.contract, names)}.{reply.function.name}({arguments}) {outcome}"


def _place(place: Place, request: Request, names: Names) -> str:
    scope, entity, name = place
    if entity is None or (scope is Scope.SUBJECT and entity == request.subject):
        return f"{scope}.{name}"
    shown = show_value(entity, names)
    return f"{shown}.{name}" if scope is Scope.SUBJECT else f"resource {shown}.{name}"


def example_json(example: Example, context: Context) -> dict[str, object]:
    """`context` is the one that permits the request."""
    return {
        "request": request_json(example.request, context),
        "attributes_are_stored": example.is_stored,
        "permitted_when": _facts_json(example.permitted_in),
        "denied_when": _facts_json(example.denied_in),
    }


def _facts_json(facts: Facts) -> dict[str, object]:
    attributes = [
        {
            "scope": scope.value,
            "entity": None if entity is None else plain(entity),
            "name": name,
            "value": plain(value),
        }
        for (scope, entity, name), value in facts.attributes.items()
        if value is not None
    ]
    views = [
        view_json(each.function, each.result_type, each.contract, each.data, each.output)
        for each in facts.replies.values()
    ]
    return {"attributes": attributes, **circumstances_json(facts.environment, facts.meters, views)}
