"""A call's arguments as JSON data, in which a name or a DID may stand for an address."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any

from ondac_tui.errors import OndacError
from ondac_tui.model.identity import Names, parse_identity
from ondac_tui.policy.arguments import argument_json, element_of, zero_arguments
from ondac_tui.policy.calldata import decode_call, encode_call
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.function import Function, Input, input_names
from ondac_tui.policy.literals import split_set


def encode_arguments(
    function: Function, args: Mapping[str, object], chain_id: int | None, names: Names
) -> bytes:
    """An argument that is left out is zero or empty."""
    complete: dict[str, object] = dict(args)
    for name, each in zip(input_names(function.inputs), function.inputs, strict=True):
        if name in args:
            try:
                complete[name] = _resolved(each, args[name], chain_id, names)
            except OndacError as error:
                raise OndacError(f"In {quoted(f'args.{name}')}: {error.cause}", error.remedy) from None
        else:
            complete[name] = zero_arguments(function)[name]
    return encode_call(function, complete)


def plain_arguments(function: Function, data: bytes) -> dict[str, Any] | None:
    """None unless the arguments can be written in a file and give these very bytes back."""
    decoded = decode_call(function, data)
    if decoded is None:
        return None
    args = {name: argument_json(value) for name, value in decoded.items()}
    is_text = not re.search("[\ud800-\udfff]", json.dumps(args, ensure_ascii=False))
    return args if is_text and encode_call(function, args) == data else None


def _resolved(each: Input, raw: object, chain_id: int | None, names: Names) -> object:
    if each.type == "address" and isinstance(raw, str):
        return parse_identity(raw, chain_id, names)
    if each.type == "address[]" and isinstance(raw, str):
        raw = split_set(raw)
    if each.type.endswith("]") and isinstance(raw, list):
        return [_resolved(element_of(each)[0], item, chain_id, names) for item in raw]
    if each.type == "tuple":
        fields = dict(zip(input_names(each.components), each.components, strict=True))
        if isinstance(raw, Mapping):
            return {k: _resolved(fields[k], v, chain_id, names) if k in fields else v for k, v in raw.items()}
        if isinstance(raw, list) and len(raw) == len(fields):
            return [_resolved(f, v, chain_id, names) for f, v in zip(each.components, raw, strict=True)]
    return raw
