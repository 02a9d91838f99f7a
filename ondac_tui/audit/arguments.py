"""A call's arguments in words."""

from __future__ import annotations

from collections.abc import Mapping

from ondac_tui.policy.arguments import show_argument
from ondac_tui.policy.calldata import decode_call
from ondac_tui.policy.function import Function
from ondac_tui.policy.request_codec import decode_request
from ondac_tui.policy.values import Address
from ondac_tui.printable import printable
from ondac_tui.wording import shortened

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
        rows = (
            [("malformed" if function else "data", show_argument(data[4:], names))]
            if data[4:] or function
            else []
        )
    else:
        # The argument that carries the request parameters is shown as those.
        shown = {name: value for name, value in decoded.items() if not (parameters and value == request)}
        rows = [(name, show_argument(value, names)) for name, value in shown.items()]
    rows += [(f"${name}", show_argument(value, names)) for name, value in parameters.items()]
    return [(printable(name), shortened(value, _LONGEST_VALUE)) for name, value in rows]


def show_arguments(
    function: Function | None, data: bytes, request: bytes, names: Mapping[Address, str]
) -> str:
    rows = argument_rows(function, data, request, names)
    return shortened(", ".join(f"{name}: {value}" for name, value in rows), _LONGEST_CALL)
