"""A saved case's `env`, `used` and `views`: what its rule reads that is neither request nor context."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ondac_tui.errors import OndacError
from ondac_tui.model.analysis.replaying import Circumstances
from ondac_tui.model.arguments import encode_arguments, plain_arguments
from ondac_tui.model.context import Context
from ondac_tui.model.identity import address_book, parse_identity
from ondac_tui.model.problems import unknown
from ondac_tui.model.requests import binding_for
from ondac_tui.model.rules import bound_rule, nodes_of
from ondac_tui.model.typed_values import plain, read_value
from ondac_tui.policy.calldata import read_reply
from ondac_tui.policy.evaluator import Evaluator
from ondac_tui.policy.function import Function, Input, input_names
from ondac_tui.policy.request import Request, World
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.syntax import Env, Used, ViewCall
from ondac_tui.policy.values import Address, Type

CIRCUMSTANCE_KEYS = ("env", "used", "views")
_ENV_NAMES = ("time", "block", "chain")
_VIEW_EXAMPLE = '{ contract = "kyc", function = "isVerified(address)(bool)", args = ["0x…"], returns = true }'


def observe(context: Context, request: Request, world: World) -> dict[str, object]:
    """Every clause is read, not only those that decide today, so that the case outlives an edit."""
    env: dict[str, int] = {}
    used: dict[str, int] = {}
    views: dict[tuple[Address, bytes], dict[str, object]] = {}
    binding = binding_for(context, request)
    if binding and context.policies[binding.policy].text is not None:
        evaluator = Evaluator(bound_rule(context, binding), request, world)
        for node in nodes_of(evaluator.bound):
            if isinstance(node, Env) and node.name != "value" and (now := world.env(node.name)) is not None:
                env[node.name] = now
            elif isinstance(node, Used) and (count := world.used(node.meter, request.subject)):
                used[node.meter] = count
            elif isinstance(node, ViewCall):
                contract, data = evaluator.value(node.contract), evaluator.view_data(node)
                if isinstance(contract, Address) and data is not None:
                    function = Function.of_types(node.name, node.argument_types)
                    reply = evaluator.reply(contract, data)
                    views[contract, data] = view_json(function, node.result_type, contract, data, reply)
    return circumstances_json(env, used, list(views.values()))


def circumstances_json(
    env: Mapping[str, int], used: Mapping[str, int], views: Sequence[object]
) -> dict[str, object]:
    numbers = ({name: plain(number) for name, number in each.items()} for each in (env, used))
    return {key: value for key, value in zip(CIRCUMSTANCE_KEYS, (*numbers, views), strict=True) if value}


def view_json(
    function: Function, result_type: str, contract: Address, data: bytes, reply: bytes | None
) -> dict[str, object]:
    """Decoded where it can be, and else in hex. A call that fails has neither `returns` nor `reply`."""
    arguments = plain_arguments(function, data)
    result = None
    if reply is not None and read_reply(reply, result_type) is not None:
        carrier = _carrier(result_type)
        result = plain_arguments(carrier, carrier.selector + reply)
    if arguments is None or (reply is not None and result is None):
        raw = {"data": data, "reply": reply}
        return {
            "contract": str(contract),
            **{key: f"0x{each.hex()}" for key, each in raw.items() if each is not None},
        }
    signature = f"{function.canonical}({result_type})"
    return {
        "contract": str(contract),
        "function": signature,
        "args": list(arguments.values()),
        **(result or {}),
    }


def _carrier(result_type: str) -> Function:
    """A reply is encoded as the arguments of a call are."""
    return Function("reply", (Input("returns", result_type),))


def read_circumstances(given: Mapping[str, Any], context: Context, chain_id: int | None) -> Circumstances:
    views = given.get("views", [])
    if not isinstance(views, list | tuple):
        raise OndacError("`views` must be a list of tables.", f"Write [{_VIEW_EXAMPLE}].")
    env, used = _numbers(given, "env", _ENV_NAMES), _numbers(given, "used", tuple(context.meters))
    return Circumstances(env, used, dict(_view(each, context, chain_id) for each in views))


def _numbers(given: Mapping[str, Any], key: str, names: tuple[str, ...]) -> dict[str, int]:
    table = given.get(key, {})
    if not isinstance(table, Mapping):
        raise OndacError(f"`{key}` must be a table of numbers.")
    numbers = {}
    for name, raw in table.items():
        if name not in names:
            raise unknown("meter" if key == "used" else "value of `env` called", name, names)
        number = read_value(raw, Type.UINT)
        assert isinstance(number, int)
        numbers[name] = number
    return numbers


def _view(
    entry: object, context: Context, chain_id: int | None
) -> tuple[tuple[Address, bytes], bytes | None]:
    shapes = (({"contract", "data"}, {"reply"}), ({"contract", "function"}, {"args", "returns"}))
    if not isinstance(entry, Mapping) or not any(set(entry) - extra == needed for needed, extra in shapes):
        raise OndacError("A view has a key too few or too many.", f"Write {_VIEW_EXAMPLE}.")
    names = address_book(context)
    contract = parse_identity(str(entry["contract"]), chain_id, names)
    if "data" in entry:
        return (contract, _hex(entry["data"])), _hex(entry["reply"]) if "reply" in entry else None

    spelled = re.fullmatch(r"([^()]+\([^()]*\))\s*\((\w+)\)", str(entry["function"]).strip())
    if spelled is None:
        raise OndacError(
            "A view's `function` needs its arguments' types, then its result's.", f"Write {_VIEW_EXAMPLE}."
        )
    function, arguments = parse_function(spelled[1]), entry.get("args", [])
    if not isinstance(arguments, list) or len(arguments) != len(function.inputs):
        raise OndacError(f"The view {function.canonical} needs `args`, a list of {len(function.inputs)}.")
    data = encode_arguments(
        function, dict(zip(input_names(function.inputs), arguments, strict=True)), chain_id, names
    )
    if "returns" not in entry:
        return (contract, data), None
    carrier = parse_function(str(_carrier(spelled[2])))
    return (contract, data), encode_arguments(carrier, {"returns": entry["returns"]}, chain_id, names)[4:]


def _hex(text: object) -> bytes:
    if not isinstance(text, str) or not re.fullmatch(r"0x(?:[0-9a-fA-F]{2})*+", text):
        raise OndacError("A view's data and reply are bytes.", "Write 0x and an even number of hex digits.")
    return bytes.fromhex(text[2:])
