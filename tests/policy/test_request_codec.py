import pytest
from hypothesis import given, settings

from ondac_tui.errors import OndacError
from ondac_tui.policy.request import Request
from ondac_tui.policy.request_codec import decode_request, encode_request
from ondac_tui.policy.schema import Parameter
from ondac_tui.policy.values import Type, Value
from tests.support.rules import SCHEMA, requests


def entry(code: int, name: bytes, body: bytes) -> bytes:
    return bytes([code]) + name.ljust(32, b"\0") + len(body).to_bytes(4) + body


GOOD = entry(3, b"memo", b"rent")


def test_the_bytes_are_as_the_contracts_read_them() -> None:
    sent: dict[str, Value] = {"memo": "rent", "tags": frozenset({"ab"}), "none": frozenset(), "ok": True}
    assert encode_request(sent, {"none": Parameter(Type.ADDRESS_SET, None)}) == (
        GOOD + entry(7, b"none", b"") + entry(1, b"ok", (1).to_bytes(32)) + entry(6, b"tags", b"\0\0\0\2ab")
    )
    assert encode_request({}, {}) == b""


@settings(derandomize=True, deadline=None, max_examples=50)
@given(sent=requests())
def test_parameters_read_back(sent: Request) -> None:
    assert decode_request(encode_request(sent.parameters, SCHEMA.parameters)) == sent.parameters


@pytest.mark.parametrize(
    "bad",
    [
        entry(3, b"x", b"a") * 3,
        entry(9, b"x", b""),
        entry(1, b"x", (2).to_bytes(32)),
        entry(2, b"x", bytes(31)),
        entry(4, b"x", b"\1" * 32),
        entry(5, b"x", bytes(33)),
        entry(5, b"x", bytes(32 * 257)),
        entry(6, b"x", b"\0\0\0\2a"),
    ],
    ids=["repeated", "type", "bool", "length", "address", "ragged", "large", "inner overrun"],
)
def test_a_bad_entry_is_missing_and_the_others_stand(bad: bytes) -> None:
    assert decode_request(bad + GOOD) == {"memo": "rent"}


def test_an_overrun_loses_every_entry() -> None:
    assert all(decode_request(GOOD + entry(3, b"x", b"ab")[:cut]) == {} for cut in range(1, 39))


def test_a_value_outside_the_language_is_refused() -> None:
    with pytest.raises(OndacError, match="no type"):
        encode_request({"n": -1}, {})
