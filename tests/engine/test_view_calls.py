"""A view call that misbehaves is undefined: it makes no rule true, and spoils no other clause."""

import pytest

from ondac_tui.policy.schema import Parameter
from ondac_tui.policy.values import Address, Type
from tests.support.chain import compile_source

SOURCE = """
// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;
contract Odd {
    uint256 private count;
    function good() external pure returns (bool) { return true; }
    function reverts() external pure { assembly { mstore(0, 1) revert(0, 32) } }
    function short() external pure { assembly { mstore(0, 1) return(1, 31) } }
    function nothing() external pure {}
    function dirty() external pure returns (uint256) { return 2; }
    function huge() external pure { assembly { mstore(0, 1) return(0, 300000) } }
    function burns() external pure { while (true) {} }
    function writes() external returns (bool) { count++; return true; }
    function text(uint256 size) external pure returns (string memory) { return string(new bytes(size)); }
    function overlong() external pure { assembly { mstore(0, 32) mstore(32, not(0)) return(0, 64) } }
    function unpadded() external pure {
        assembly { mstore(0, 32) mstore(32, 1) mstore(64, not(0)) return(0, 96) }
    }
}
"""


@pytest.fixture
def odd(judge):
    return Parameter(Type.ADDRESS, judge.deployed.deploy(compile_source(SOURCE)["Odd"]))


def test_a_good_call_is_defined(judge, odd):
    judge.bind('$odd.good() and $odd.text(1024) != ""', odd=odd)
    assert judge.permits()


@pytest.mark.parametrize(
    "atom",
    [
        *(f"$odd.{name}()" for name in ("reverts", "short", "nothing", "dirty", "huge", "burns", "writes")),
        *(f'$odd.{call} == ""' for call in ("text(1025)", "overlong()", "unpadded()")),
        "$empty.good()",
        'call($odd, "text(uint8)(string)", 256) == ""',
    ],
)
def test_a_bad_call_is_undefined(judge, odd, atom):
    # Both sides cost the same, so the bad call is made first.
    rule = f"{atom} or not {atom} or ($odd.good() and args.n == 1)"
    judge.bind(rule, odd=odd, empty=Parameter(Type.ADDRESS, Address(0xDEAD << 64)))
    assert [judge.permits(n=n) for n in (0, 1)] == [False, True]
