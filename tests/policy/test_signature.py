import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ondac_tui.errors import OndacError
from ondac_tui.policy.signature import parse_function


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("f()", "f()"),
        ("f(uint,int[2][] b)", "f(uint256, int256[2][] b)"),
        ("f(tuple(uint a, (bool b)[] c) order)", "f((uint256 a, (bool b)[] c) order)"),
        ("balanceOf(address)(uint256)", "balanceOf(address)"),
        ("function f(string calldata s) external view returns (Order memory);", "f(string s) view"),
        (
            "function pay(\n  address payable to, // who\n  bytes memory /* data */\n)"
            " public payable override(A, B) onlyRole(X) {",
            "pay(address to, bytes) payable",
        ),
    ],
)
def test_signatures_are_read_as_people_paste_them(text: str, plain: str) -> None:
    assert str(parse_function(text)) == plain
    assert parse_function(plain) == parse_function(text)


def test_the_selector_ignores_names_and_tells_overloads_apart() -> None:
    assert parse_function("transfer(address to, uint amount)").selector.hex() == "a9059cbb"
    assert parse_function("transfer(address to, uint128 amount)").selector.hex() != "a9059cbb"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("withdraw", "ends where `\\(`"),
        ("f(uint a", "ends where"),
        ("f(uint a,)", "where a type"),
        ("f(uint a, bool a)", "Two arguments are named `a`"),
        ("f(uint arg1, bool)", "`arg1`"),
        ("f(adress a)", "Did you mean `address`"),
        ("f(uint7 a)", "not an ABI type"),
        ("f(IERC20 token)", "contract as address"),
        ("f(() a)", "at least one field"),
        ("f(uint[0] a)", "array's length"),
        ("f(uint[9999][9999] a)", "too large"),
        ("f() payble", "Did you mean `payable`"),
        ("f() internal", "no selector"),
        ("f(); g()", "one signature"),
        pytest.param("f" + "(" * 5000, "limit of 16", id="deep structs"),
        pytest.param("f(bool" + "[]" * 5000, "limit of 16", id="deep arrays"),
    ],
)
def test_a_bad_signature_is_refused_by_name(text: str, words: str) -> None:
    with pytest.raises(OndacError, match=words):
        parse_function(text)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    st.lists(st.sampled_from([*"()[],;2a\x1b", "uint", "tuple", "function", "memory", "view"]), max_size=8)
)
def test_any_text_is_a_function_that_reads_back_or_an_error(words: list[str]) -> None:
    try:
        function = parse_function(f"f({' '.join(words)})")
    except OndacError as error:
        message = str(error)
    else:
        assert parse_function(str(function)) == function
        return
    assert message.isprintable()
