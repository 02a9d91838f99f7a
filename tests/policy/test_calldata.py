import pytest
from eth_abi.abi import encode
from hypothesis import given, settings
from hypothesis import strategies as st

from ondac_tui.errors import OndacError
from ondac_tui.policy.arguments import argument_json, show_argument, zero_arguments
from ondac_tui.policy.calldata import decode_call, encode_call, read_argument, read_reply
from ondac_tui.policy.request import Request
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.values import Address, Value
from tests.support.rules import FUNCTION, requests

MIXED = parse_function(
    "f(int16 i, bytes3 b, (string s, uint8[2] p)[] list, bytes raw, (bool x, address a) o)"
)


def words(*items: int | bytes) -> bytes:
    return b"".join(item.to_bytes(32) if isinstance(item, int) else item.ljust(32, b"\0") for item in items)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.tuples(
        st.integers(-(2**15), 2**15 - 1),
        st.binary(min_size=3, max_size=3),
        st.lists(st.tuples(st.text(), st.tuples(st.integers(0, 255), st.integers(0, 255))), max_size=3),
        st.binary(max_size=70),
        st.tuples(st.booleans(), st.integers(0, 2**160 - 1).map(lambda number: Address(number).hex)),
    )
)
def test_call_data_is_what_eth_abi_writes_and_reads_back(values: tuple[object, ...]) -> None:
    data = encode_call(MIXED, dict(zip(("i", "b", "list", "raw", "o"), values, strict=True)))
    assert data == MIXED.selector + encode([each.canonical for each in MIXED.inputs], values)
    decoded = decode_call(MIXED, data)
    assert decoded is not None
    assert encode_call(MIXED, {name: argument_json(value) for name, value in decoded.items()}) == data
    assert decode_call(MIXED, data[:-1]) is None


def test_a_form_gives_arguments_as_text() -> None:
    function = parse_function("f(uint[] a, (uint n, bool b) o, int8 i, string s)")
    given = {"a": "1 ether, 2", "o": '{"n": 1e3, "b": "true"}', "i": "-3"}
    decoded = decode_call(function, encode_call(function, {**zero_arguments(function), **given}))
    assert decoded is not None
    assert show_argument(decoded) == '(a: [1 ether, 2], o: (n: 1000, b: true), i: -3, s: "")'


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"i": 2**15}, "does not fit int16"),
        ({"i": 1.5}, "exact whole number"),
        ({"i": True}, "not a bool"),
        ({"b": "0x12"}, "takes 3 bytes"),
        ({"raw": "0x1"}, "even number"),
        ({"list": [{"s": "\ud800", "p": [1, 2]}]}, "surrogate"),
        ({"list": [{"s": "", "p": [1]}]}, r"`args.list\[0\].p` must be an array of 2"),
        ({"o": {"x": True}}, "`args.o.a` is missing"),
        ({"o": "{x"}, "not valid JSON"),
        ({"o": 1}, "must be an object"),
        ({"lst": []}, "Did you mean `list`"),
    ],
)
def test_a_bad_argument_is_named(given: dict[str, object], message: str) -> None:
    with pytest.raises(OndacError, match=message):
        encode_call(MIXED, {**zero_arguments(MIXED), **given})


@pytest.mark.parametrize(
    ("inputs", "body", "value"),
    [
        ("uint8 x", words(255), 255),
        ("uint8 x", words(256), None),
        ("uint256 x", words(1)[1:], None),
        ("uint256 x", words(1, 2), 1),
        ("bool x", words(2), None),
        ("address x", words(2**160), None),
        ("bytes2 x", words(b"\1\2"), 258),
        ("bytes2 x", words(b"\1\2\3"), None),
        ("uint8[2], bytes, bool x", words(0, 0, 999, 1), True),
        ("string x", words(32, 2, b"a\xff"), "a\udcff"),
        ("string x", words(64, 7, 0), ""),
        ("string x", words(32, 1, b"ab"), None),
        ("string x", words(32, 1) + b"a", None),
        ("string x", words(33) + b"\0" + words(0), None),
        ("string x", words(2**256 - 32, 0), None),
        ("string x", words(32, 2**256 - 1), None),
        ("bool, (bool, string x) o", words(0, 64, 0, 64, 1, b"a"), "a"),
        ("(bool x, string) o", words(64, 1), None),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_an_argument_must_be_whole_and_canonical(inputs: str, body: bytes, value: Value | None) -> None:
    function = parse_function(f"f({inputs})")
    location = function.locate(("o", "x") if inputs.endswith(" o") else ("x",))
    assert location is not None
    assert read_argument(function.selector + body, location) == value


def test_a_reply_must_be_exactly_canonical() -> None:
    assert read_reply(words(1), "bool") is True
    assert read_reply(words(32, 1024) + b"x" * 1024, "string") == "x" * 1024
    assert [read_reply(reply, "bool") for reply in (b"", words(2), words(1, 0))] == [None] * 3
    bad = (words(64, 0, 0), words(32, 0, 0), words(32, 1, b"ab"), words(32, 1056) + b"x" * 1056)
    assert [read_reply(reply, "string") for reply in bad] == [None] * 4


def test_overlapping_offsets_cannot_blow_up_the_decoder() -> None:
    function = parse_function("f(uint256[][] a)")
    assert decode_call(function, function.selector + words(32, 500, *[16_000] * 500, 500, *[0] * 500)) is None
    assert decode_call(function, function.selector + words(32, 2**255)) is None


@settings(derandomize=True, deadline=None)
@given(sent=requests())
def test_what_is_decoded_for_people_is_what_a_rule_reads(sent: Request) -> None:
    decoded = decode_call(FUNCTION, sent.data)
    for name in ("n", "small", "flag", "to", "s") if decoded else ():
        location = FUNCTION.locate((name,))
        assert decoded
        assert location
        assert read_argument(sent.data, location) == decoded[name]
