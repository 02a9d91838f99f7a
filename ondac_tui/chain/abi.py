"""Calls, results, events and errors of a contract, to and from Python values.

Addresses are `Address`, arrays are tuples and structs are dicts. To encode a struct, a tuple or any
object with the fields as attributes will do as well.
"""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import resources
from typing import TYPE_CHECKING, Any

from ondac_tui.chain.records import Call
from ondac_tui.errors import OndacError
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.values import Address, bytes_string, string_bytes

if TYPE_CHECKING:
    from ondac_tui.chain.rpc import Rpc

Entry = Mapping[str, Any]


class Undecodable(OndacError):
    """Bytes that are not what the ABI says they should be."""


def from_hex(text: str) -> bytes:
    try:
        return bytes.fromhex(text.removeprefix("0x"))
    except (AttributeError, ValueError):
        raise Undecodable("The node sent data that is not hexadecimal.", "Check the RPC URL.") from None


def _spelled(parameter: Entry) -> str:
    kind: str = parameter["type"]
    return kind.replace("tuple", f"({','.join(map(_spelled, parameter.get('components', ())))})")


def _signature(entry: Entry) -> str:
    return f"{entry['name']}({','.join(map(_spelled, entry['inputs']))})"


def _wire_types(parameters: Sequence[Entry]) -> list[str]:
    # A string on chain need not be UTF-8, and numbers spare the library its address checksums.
    return [_spelled(each).replace("string", "bytes").replace("address", "uint160") for each in parameters]


def _element(parameter: Entry) -> Entry:
    return {**parameter, "type": parameter["type"].rpartition("[")[0]}


def _to_wire(parameter: Entry, value: Any) -> Any:
    kind = parameter["type"]
    if kind.endswith("]"):
        element = _element(parameter)
        return [_to_wire(element, each) for each in value]
    if kind == "tuple":
        parts = parameter["components"]
        if isinstance(value, Mapping):
            value = [value[part["name"]] for part in parts]
        elif not isinstance(value, Sequence):
            value = [getattr(value, part["name"]) for part in parts]
        return [_to_wire(part, each) for part, each in zip(parts, value, strict=True)]
    if kind == "address":
        return (Address.parse(value) if isinstance(value, str) else value).number
    return string_bytes(value) if kind == "string" else value


def _from_wire(parameter: Entry, value: Any) -> Any:
    kind = parameter["type"]
    if kind.endswith("]"):
        element = _element(parameter)
        return tuple(_from_wire(element, each) for each in value)
    if kind == "tuple":
        parts = parameter["components"]
        return _named(parts, [_from_wire(part, each) for part, each in zip(parts, value, strict=True)])
    if kind == "address":
        return Address(value)
    return bytes_string(value) if kind == "string" else value


def _named(parameters: Sequence[Entry], values: Sequence[Any]) -> dict[str, Any]:
    pairs = enumerate(zip(parameters, values, strict=True))
    return {parameter.get("name") or f"arg{index}": value for index, (parameter, value) in pairs}


def encode_values(parameters: Sequence[Entry], values: Sequence[Any]) -> bytes:
    from eth_abi.abi import encode

    wire = [_to_wire(parameter, value) for parameter, value in zip(parameters, values, strict=True)]
    return encode(_wire_types(parameters), wire)


def decode_values(parameters: Sequence[Entry], data: bytes) -> list[Any]:
    from eth_abi.abi import decode
    from eth_abi.exceptions import DecodingError

    try:
        wire = decode(_wire_types(parameters), data)
    except (DecodingError, OverflowError):
        raise Undecodable(
            "The contract's answer does not have the expected form.", "Check its address."
        ) from None
    return [_from_wire(parameter, value) for parameter, value in zip(parameters, wire, strict=True)]


class Contract:
    """An ABI. A function is named by its name or, if it is overloaded, by its canonical signature."""

    def __init__(self, abi: Sequence[Entry], bytecode: str = "") -> None:
        self.abi = abi
        self.bytecode = bytecode
        self._functions: dict[str, tuple[bytes, Entry]] = {}
        self._by_selector: dict[tuple[str, bytes], Entry] = {}
        self._events: dict[str, Entry] = {}
        for entry in abi:
            if entry["type"] not in ("function", "error", "event"):
                continue
            digest = keccak(_signature(entry).encode())
            if entry["type"] == "event":
                self._events[f"0x{digest.hex()}"] = entry
            else:
                self._by_selector[entry["type"], digest[:4]] = entry
            if entry["type"] == "function":
                self._functions[entry["name"]] = self._functions[_signature(entry)] = digest[:4], entry

    def selector(self, function: str) -> bytes:
        return self._functions[function][0]

    def topic(self, event: str) -> str:
        return {entry["name"]: topic for topic, entry in self._events.items()}[event]

    def encode(self, function: str, *arguments: Any) -> bytes:
        selector, entry = self._functions[function]
        return selector + encode_values(entry["inputs"], arguments)

    def decode(self, function: str, reply: bytes | str) -> Any:
        """A single result as it is; several as a tuple."""
        data = reply if isinstance(reply, bytes) else from_hex(reply)
        values = decode_values(self._functions[function][1]["outputs"], data)
        return values[0] if len(values) == 1 else tuple(values)

    def decode_input(self, data: bytes) -> tuple[str, dict[str, Any]] | None:
        return self._decode_selected("function", data)

    def decode_error(self, data: bytes) -> tuple[str, dict[str, Any]] | None:
        return self._decode_selected("error", data)

    def decode_log(self, log: Mapping[str, Any]) -> tuple[str, dict[str, Any]] | None:
        """An event's name and fields. The caller must check which contract emitted it."""
        entry = self._events.get(log["topics"][0]) if log["topics"] else None
        if entry is None:
            return None
        indexed = [each for each in entry["inputs"] if each["indexed"]]
        plain = [each for each in entry["inputs"] if not each["indexed"]]
        try:
            topics = decode_values(indexed, b"".join(map(from_hex, log["topics"][1:])))
            values = decode_values(plain, from_hex(log["data"]))
        except Undecodable:
            return None
        return entry["name"], _named(indexed + plain, topics + values)

    def creation(self, *arguments: Any) -> bytes:
        inputs = next((entry["inputs"] for entry in self.abi if entry["type"] == "constructor"), ())
        return from_hex(self.bytecode) + encode_values(inputs, arguments)

    def call(self, address: Address, function: str, *arguments: Any, value: int = 0, label: str = "") -> Call:
        return Call(address, self.encode(function, *arguments), value, label)

    def read(
        self, rpc: Rpc, address: Address, function: str, *arguments: Any, block: str | int = "pending"
    ) -> Any:
        from ondac_tui.chain.rpc import checked, eth_call

        [reply] = rpc.read([eth_call(address, self.encode(function, *arguments), block)])
        return self.decode(function, checked(reply))

    def _decode_selected(self, kind: str, data: bytes) -> tuple[str, dict[str, Any]] | None:
        entry = self._by_selector.get((kind, data[:4]))
        if entry is None:
            return None
        try:
            return entry["name"], _named(entry["inputs"], decode_values(entry["inputs"], data[4:]))
        except Undecodable:
            return None


@cache
def artifact(name: str) -> Contract:
    """One of the compiled contracts that ship with the package."""
    try:
        stored = json.loads(resources.files("ondac_tui").joinpath("artifacts", f"{name}.json").read_bytes())
    except (OSError, ValueError) as error:
        raise OndacError(
            f"The compiled contract {name} is missing from this installation.", "Install ondac-tui again."
        ) from error
    return Contract(stored["abi"], stored["bytecode"])
