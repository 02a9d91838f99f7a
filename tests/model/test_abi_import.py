import json

import pytest
from eth_utils import function_abi_to_4byte_selector
from hypothesis import given
from hypothesis import strategies as st

from ondac_tui.errors import OndacError
from ondac_tui.model.abi_import import read_abi
from ondac_tui.policy.signature import parse_function
from tests.model.samples import VAULT, quick

ORDER = [{"name": "to", "type": "address"}, {"name": "amounts", "type": "uint128[2]"}]
ABI = [
    {"type": "constructor", "inputs": []},
    {"type": "event", "name": "Paid", "inputs": []},
    {
        "type": "function",
        "name": "pay",
        "inputs": [{"name": "", "type": "uint8"}],
        "stateMutability": "nonpayable",
    },
    {"name": "pay", "inputs": [{"name": "orders", "type": "tuple[]", "components": ORDER}], "payable": True},
]
SIGNATURES = ["pay(uint8)", "pay((address to, uint128[2] amounts)[] orders) payable"]
TYPED = """\
// The shop
event Paid(); function pay(uint8) external;

function pay(
    (address to, uint128[2] amounts)[] calldata orders  // several at once
) external payable returns (bool);
"""


@pytest.mark.parametrize(
    "document",
    [
        ABI,
        ABI + ABI,
        ["event Paid()", *SIGNATURES],
        {"abi": ABI, "bytecode": {"object": "0x"}, "methodIdentifiers": {}},
        {"_format": "hh-sol-artifact-1", "contractName": "Shop", "abi": ABI},
        {"status": "1", "result": json.dumps(ABI)},
        {"output": {"abi": ABI}},
        {"contracts": {"a.sol:Other": {"abi": ABI[:3]}, "a.sol:Shop": {"abi": ABI}}},
        {"contracts": {"a.sol": {"Shop": {"abi": ABI}, "Library": {"abi": []}}}},
        TYPED.replace("\n", "\r\n"),
    ],
    ids=range(10),
)
def test_every_form_gives_the_same_functions(document: object) -> None:
    imported = read_abi(document if isinstance(document, str) else json.dumps(document), "out/Shop.abi.json")
    assert (imported.name, imported.functions) == ("Shop", tuple(map(parse_function, SIGNATURES)))


def test_selectors_agree_with_eth_utils() -> None:
    selectors = [function.selector for function in read_abi(json.dumps(ABI)).functions]
    assert selectors == [function_abi_to_4byte_selector({"type": "function", **each}) for each in ABI[2:]]


def test_a_deployment_record_gives_its_address() -> None:
    assert read_abi(json.dumps({"address": str(VAULT), "abi": ABI})).address == VAULT


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ('[\n{"name": “f”}]', "line 2, column 10.*curly"),
        (json.dumps(ABI[:2]), "no functions.*proxy"),
        (f"// The shop\n{json.dumps(ABI)}", "Remove the comment"),
        ('{"buildInfo": "x"}', r"\.dbg\.json"),
        ('{"status": "0", "result": "Not verified"}', "Not verified"),
        ('[{"name": "f"}]', "no `inputs`"),
        ('[{"name": "f", "inputs": [{"type": "uint256 a, bool"}]}]', "not an ABI type"),
        ('[{"name": "f", "inputs": [{"type": "tuple"}]}]', "components"),
        ('[{"name": "f() //", "inputs": []}]', "not a name"),
        ("f()\ng(uint257)\nh(", "(?s)line 2: .*line 3: "),
        ("burn(uint256)\ncollate_propagate_storage(bytes16)", "share the selector"),
    ],
)
def test_what_is_not_an_abi_is_named(text: str, says: str) -> None:
    with pytest.raises(OndacError, match=says):
        read_abi(text)


_KEYS = ["abi", "type", "name", "inputs", "components", "contracts", "output", "result", "stateMutability"]


@quick(300)
@given(
    st.recursive(
        st.none() | st.integers() | st.sampled_from(["function", "tuple", "uint8", "f", "f()", "[", "[]"]),
        lambda inner: (
            st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(_KEYS), inner, max_size=4)
        ),
        max_leaves=8,
    )
)
def test_any_json_gives_functions_or_a_message(document: object) -> None:
    try:
        functions = read_abi(json.dumps(document)).functions
    except OndacError:
        return
    assert functions == tuple(parse_function(str(function)) for function in functions)
