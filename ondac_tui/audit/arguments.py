"""A call's arguments in words."""

from __future__ import annotations

from collections.abc import Mapping

from ondac_tui.policy.arguments import Decoded
from ondac_tui.policy.calldata import decode_call
from ondac_tui.policy.function import Function
from ondac_tui.policy.literals import guess_like, show_value
from ondac_tui.policy.request_codec import decode_request
from ondac_tui.policy.values import Address, Value
from ondac_tui.printable import printable

# Anyone can send a very long argument. The call data is kept whole; its wording is not.
_LONGEST_VALUE = 1200
_LONGEST_CALL = 4000


def argument_rows(
    function: Function | None, data: bytes, request: bytes, names: Mapping[Address, str]
) -> list[tuple[str, str]]:
    """Each argument, then each request parameter as `$name`. All of it is printable."""
    decoded = decode_call(function, data) if function else None
    parameters = decode_request(request)
    if decoded is None:
        rows = [("malformed" if function else "data", _show(data[4:], names))] if data[4:] or function else []
    else:
        # The argument that carries the request parameters is shown as those.
        shown = {name: value for name, value in decoded.items() if not (parameters and value == request)}
        rows = [(name, _show(value, names)) for name, value in shown.items()]
    rows += [(f"${name}", _show(value, names)) for name, value in parameters.items()]
    return [(printable(name), _cut(value, _LONGEST_VALUE)) for name, value in rows]


def show_arguments(
    function: Function | None, data: bytes, request: bytes, names: Mapping[Address, str]
) -> str:
    rows = argument_rows(function, data, request, names)
    return _cut(", ".join(f"{name}: {value}" for name, value in rows), _LONGEST_CALL)


def _show(value: Decoded | Value, names: Mapping[Address, str]) -> str:
    if isinstance(value, bytes):
        return f"0x{value.hex()}"
    if isinstance(value, list):
        return f"[{', '.join(_show(item, names) for item in value)}]"
    if isinstance(value, dict):
        return f"({', '.join(f'{name}: {_show(item, names)}' for name, item in value.items())})"
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value) if value < 0 else show_value(value, like=guess_like(value))
    return show_value(value, names)


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"
