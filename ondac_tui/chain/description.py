"""Ask an address whether it holds a context, and how that context stands."""

from __future__ import annotations

from typing import Any

from ondac_tui.chain.abi import Undecodable, artifact
from ondac_tui.chain.errors import NoContext, Reverted
from ondac_tui.chain.records import NO_STEP, Description
from ondac_tui.chain.rpc import Rpc, checked, eth_call
from ondac_tui.chain.transport import RpcCall
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address

CONTRACT_VERSION = 1


def description_call(address: Address) -> RpcCall:
    return eth_call(address, artifact("Context").selector("describe"), "latest")


def describe(rpc: Rpc, address: Address) -> Description:
    return parse_description(rpc, address, rpc.read([description_call(address)])[0])


def parse_description(rpc: Rpc, address: Address, reply: Any) -> Description:
    """From the result of `description_call`. The node is asked more only to say what is wrong."""
    try:
        fields = artifact("Context").decode("describe", checked(reply))
    except (Reverted, Undecodable):
        raise _what_is_there(rpc, address) from None
    if fields["version"] > CONTRACT_VERSION:
        raise _too_new(address, fields["version"])
    return Description(
        fields["version"],
        fields["revision"],
        fields["lastSerial"],
        fields["lastBlock"],
        fields["createdBlock"],
        fields["engine"],
        fields["gateway"],
        fields["registry"] if fields["registry"].number else None,
        fields["administrators"],
        fields["threshold"],
        fields["delay"],
        None if fields["nextStep"] == NO_STEP else fields["nextStep"],
    )


def _what_is_there(rpc: Rpc, address: Address) -> OndacError:
    nothing = f"There is no OnDAC context at {address} on chain {rpc.chain_id}"
    remedy = "Check the address and the RPC URL, or deploy a context."
    if checked(rpc.read([("eth_getCode", (address.hex, "latest"))])[0]) == "0x":
        return NoContext(f"{nothing}: no contract is there.", remedy)
    version = _ask(rpc, address, "version")
    if version is None:
        return NoContext(f"{nothing}: the contract there is something else.", remedy)
    if version > CONTRACT_VERSION:
        return _too_new(address, version)
    if (context := _ask(rpc, address, "context")) is not None:
        return NoContext(f"{nothing}: that is a gateway.", f"Its context is {context}.")
    return NoContext(f"{nothing}: the contract there is something else, perhaps an engine.", remedy)


def _ask(rpc: Rpc, address: Address, function: str) -> Any:
    try:
        return artifact("Gateway").read(rpc, address, function, block="latest")
    except (Reverted, Undecodable):
        return None


def _too_new(address: Address, version: int) -> OndacError:
    return OndacError(
        f"The contract at {address} is version {version}, newer than the version {CONTRACT_VERSION} that "
        "this program knows.",
        "Upgrade ondac-tui.",
    )
