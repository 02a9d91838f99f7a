import string

import pytest
from eth_abi import encode
from hypothesis import given, settings
from hypothesis import strategies as st

from ondac_tui.chain import reverts
from ondac_tui.chain.abi import Contract, Undecodable, artifact
from ondac_tui.chain.records import Approval, Change, Denial
from ondac_tui.chain.revert_words import SENTENCES
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.request import Cause
from ondac_tui.policy.values import Address

ERRORS = [
    entry
    for name in reverts.OUR_CONTRACTS
    for entry in artifact(name).abi
    if entry["type"] == "error" and entry["name"] != "Unauthorized"
]
# From OpenZeppelin's Address, which the demo vault pays with.
INHERITED = {"FailedCall", "InsufficientBalance"}


def error_data(name, types, values):
    return keccak(f"{name}({','.join(types)})".encode())[:4] + encode(types, values)


def test_structs_and_addresses_encode_as_the_library_does_and_decode_again():
    change, approval = Change(1, 2, b"\3" * 32), Approval(Address(4), Address(5), b"\6")
    data = artifact("Context").encode("count", change, [approval])
    types = ["(uint64,uint64,bytes32)", "(address,address,bytes)[]"]
    assert data == error_data("count", types, [(1, 2, b"\3" * 32), [(Address(4).hex, Address(5).hex, b"\6")]])
    name, fields = artifact("Context").decode_input(data)
    assert (name, Change(**fields["change"]), Approval(**fields["approvals"][0])) == (
        "count",
        change,
        approval,
    )
    assert change.id == keccak(encode(types[:1], [(1, 2, b"\3" * 32)]))


@pytest.mark.parametrize("reply", ["0x", "0x01", "0x" + "ff" * 32, "0xzz"])
def test_a_reply_of_the_wrong_form_is_an_error(reply):
    with pytest.raises(Undecodable):
        artifact("Gateway").decode("context", reply)


def test_an_overloaded_function_is_named_by_its_signature():
    functions = [
        {"type": "function", "name": "f", "inputs": [{"name": "", "type": kind}]}
        for kind in ("bool", "string")
    ]
    assert Contract(functions).encode("f(string)", "é") == error_data("f", ["string"], ["é"])
    assert Contract(functions).encode("f(bool)", True) == error_data("f", ["bool"], [True])


@pytest.mark.parametrize("entry", [e for e in ERRORS if e["name"] not in INHERITED], ids=lambda e: e["name"])
def test_each_error_of_our_contracts_has_a_sentence(entry):
    used = {part[1] for text in SENTENCES[entry["name"]] for part in string.Formatter().parse(text)}
    assert used - {None} <= {each["name"] for each in entry["inputs"]}
    types = [each["type"] for each in entry["inputs"]]
    values = [{"address": Address(7).hex, "string": "x"}.get(t, b"\1" if "bytes" in t else 7) for t in types]
    cause, _ = reverts.explain(error_data(entry["name"], types, values))
    assert cause.endswith(".")
    assert entry["name"] not in cause


def test_solidity_s_own_errors_are_put_into_words():
    reason, _ = reverts.explain(keccak(b"Error(string)")[:4] + encode(["bytes"], [b"no\x1b[2J\xff{x}"]))
    assert reason == 'The call reverted: "no\\u{1b}[2J\\u{dcff}{x}".'
    assert "division by zero" in reverts.explain(error_data("Panic", ["uint256"], [0x12]))[0]
    assert "own error 0x12345678" in reverts.explain(bytes.fromhex("12345678"))[0]
    assert "after the year 9999" in reverts.explain(error_data("Expired", ["uint64"], [2**64 - 1]))[0]


def test_a_denial_is_decoded_and_an_unknown_cause_is_not():
    def unauthorized(cause):
        types = ["address", "address", "bytes4", "uint8", "uint256"]
        return error_data("Unauthorized", types, [Address(1).hex, Address(2).hex, b"abcd", cause, 3])

    assert reverts.denial(unauthorized(2)) == Denial(Address(1), Address(2), b"abcd", Cause.FROZEN, 3)
    assert "frozen" in reverts.explain(unauthorized(2))[0]
    assert reverts.denial(unauthorized(0)) is reverts.denial(unauthorized(200)) is None


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.sampled_from(
        ["Error(string)", "Panic(uint256)", "Unauthorized(address,address,bytes4,uint8,uint256)"]
    ),
    st.lists(st.sampled_from([0, 1, 32, 64, 2**64, 2**256 - 1]), max_size=5),
)
def test_any_revert_data_gets_a_printable_sentence(error, words):
    data = keccak(error.encode())[:4] + b"".join(word.to_bytes(32) for word in words)
    assert reverts.explain(data)[0].isprintable()
