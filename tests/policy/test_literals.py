import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ondac_tui.errors import OndacError
from ondac_tui.policy.limits import MAX_UINT
from ondac_tui.policy.literals import Like, edit_text, parse_value, show_value
from ondac_tui.policy.values import Address, Type, Value


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        (" 1_000 ", Type.UINT, 1000),
        ("0xff", Type.UINT, 255),
        ("2.5e3", Type.UINT, 2500),
        ("1000e-3", Type.UINT, 1),
        ("0e999999999", Type.UINT, 0),
        ("1.000000000000000001 ether", Type.UINT, 10**18 + 1),
        ("1.5Weeks", Type.UINT, 907_200),
        ('date("2027-01-31T09:00:00+09:00")', Type.UINT, 1_801_353_600),
        ("2027-01-31", Type.UINT, 1_801_353_600),
        ("TRUE", Type.BOOL, True),
        (' "e\u0301" ', Type.STRING, ' "é" '),
        ("{}", Type.UINT_SET, frozenset()),
        ("1 gwei, 2,", Type.UINT_SET, frozenset({10**9, 2})),
        ("""{"a, b", '', it's c}""", Type.STRING_SET, frozenset({"a, b", "", "it's c"})),
    ],
)
def test_values_are_read_exactly(text: str, kind: Type, value: Value) -> None:
    assert parse_value(text, kind) == value


@pytest.mark.parametrize(
    ("text", "kind", "words"),
    [
        ("", Type.UINT, "missing"),
        ("-1", Type.UINT, "negative"),
        ("1.5", Type.UINT, "whole"),
        ("1e-999999999 ether", Type.UINT, "whole"),
        ("1__0", Type.UINT, "not a number"),
        ("1,000", Type.UINT, "not a number"),
        ("١", Type.UINT, "not a number"),
        ("1 ethers", Type.UINT, "`ether`"),
        ('date("1969-12-31")', Type.UINT, "before 1970"),
        ('date("31/01/2027")', Type.UINT, "not a date"),
        ("yes", Type.BOOL, "true or false"),
        ("a\tb", Type.STRING, "U\\+0009"),
        ("0x12", Type.ADDRESS, "40 hex digits"),
        ('{"a" "b"}', Type.STRING_SET, "out of place"),
        ("{a, b", Type.STRING_SET, "out of place"),
    ],
)
def test_bad_values_are_refused_by_name(text: str, kind: Type, words: str) -> None:
    with pytest.raises(OndacError, match=words):
        parse_value(text, kind)


@pytest.mark.parametrize(
    ("value", "like", "text"),
    [
        (12 * 10**18, "ether", "12 ether"),
        (10**18 + 1, "ether", "1.000000000000000001 ether"),
        (3 * 10**9, "ether", "3 gwei"),
        (1_801_353_600, "time", 'date("2027-01-31")'),
        (1_801_353_601, "time", 'date("2027-01-31T00:00:01Z")'),
        (604_800, "time", "7 days"),
        (5400, "duration", "90 minutes"),
        ('\x1b"', None, '"\\u{1b}\\""'),
        (frozenset({Address(1)}), None, "{vault}"),
    ],
)
def test_values_are_shown_with_units_and_names(value: Value, like: Like | None, text: str) -> None:
    assert show_value(value, {Address(1): "vault"}, like) == text


@settings(derandomize=True, deadline=None)
@given(st.integers(0, MAX_UINT) | st.integers(0, 2**40), st.sampled_from(["ether", "time", "duration", None]))
def test_a_unit_never_rounds(number: int, like: Like | None) -> None:
    assert parse_value(edit_text(number, like), Type.UINT) == number


@settings(derandomize=True, deadline=None)
@given(st.frozensets(st.text("a ,\"'\\{}“\u200d")))
def test_a_set_of_strings_survives_a_form(value: frozenset[str]) -> None:
    assert parse_value(edit_text(value), Type.STRING_SET) == value


@pytest.mark.parametrize("spelling", ["{}", "0x{}", " 0X{}\n", "KEY=0x{}"])
def test_a_key_in_place_of_an_address_is_not_quoted(spelling: str) -> None:
    with pytest.raises(OndacError, match="may be a private key") as raised:
        Address.parse(spelling.format("5e" * 32))
    assert "5e5e" not in str(raised.value)
