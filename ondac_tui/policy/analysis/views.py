"""View calls as unknown functions of contract and call data, which may fail or reply with anything."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ondac_tui.policy.analysis.arguments import largest
from ondac_tui.policy.analysis.codes import Codes, Reader
from ondac_tui.policy.analysis.smt import Script, Term, all_of, call, equal, within
from ondac_tui.policy.calldata import encode_view_call
from ondac_tui.policy.function import Function, readable_type
from ondac_tui.policy.limits import MAX_UINT
from ondac_tui.policy.syntax import ViewCall
from ondac_tui.policy.values import Address, Element, Type, string_bytes

# What a reply is. Anything else is a failure.
_WORD, _STRING = 1, 2
_LARGEST_ADDRESS = 2**160 - 1


class Reply(NamedTuple):
    contract: Address
    function: Function
    result_type: str
    arguments: tuple[Element, ...]
    data: bytes
    # None if the call fails.
    output: bytes | None
    result: Element | None


class _Call(NamedTuple):
    function: Function
    # The contract, then the arguments.
    operands: list[str]
    is_made: str
    kind: str
    word: str
    result_type: str
    result: Term


def _type(abi_type: str) -> Type:
    type_ = readable_type(abi_type)
    assert type_ is not None
    return type_


class Views:
    def __init__(self, script: Script, codes: Codes) -> None:
        self._script, self._codes = script, codes
        self._functions: dict[str, tuple[str, str, str]] = {}
        self._calls: dict[tuple[str, ...], _Call] = {}
        self._address_in_word = script.function(["Int"], "Int")

    def term(self, node: ViewCall, contract: Term, arguments: Sequence[Term]) -> Term:
        script = self._script
        function = Function.of_types(node.name, node.argument_types)
        terms = [contract, *arguments]
        sorts = [self._codes.sort(_type(each)) for each in ("address", *node.argument_types)]
        operands = [script.observe(sort, term.value) for sort, term in zip(sorts, terms, strict=True)]
        fits = (
            within(term.value, 0, largest(abi_type))
            for abi_type, term in zip(node.argument_types, arguments, strict=True)
            if _type(abi_type) is Type.UINT
        )
        is_made = script.observe("Bool", all_of((*(term.defined for term in terms), *fits)))

        if function.canonical not in self._functions:
            self._functions[function.canonical] = (
                script.function(sorts, "Int"),
                script.function(sorts, "Int"),
                script.function(sorts, self._codes.sort(Type.STRING)),
            )
        kind, word, text = (call(each, *operands) for each in self._functions[function.canonical])
        kind, word = script.observe("Int", kind), script.observe("Int", word)
        script.require(within(word, 0, MAX_UINT))

        result_type = _type(node.result_type)
        decoded = self._decoded(node.result_type, kind, word, text)
        result = Term(
            script.observe("Bool", all_of((is_made, decoded.defined))),
            script.observe(self._codes.sort(result_type), decoded.value),
        )
        self._calls[result] = _Call(function, operands, is_made, kind, word, node.result_type, result)
        return result

    def _decoded(self, abi_type: str, kind: str, word: str, text: str) -> Term:
        if abi_type == "string":
            return Term(equal(kind, str(_STRING)), text)
        if abi_type == "bool":
            clean, value = within(word, 0, 1), equal(word, "1")
        elif abi_type == "address":
            clean, value = within(word, 0, _LARGEST_ADDRESS), call(self._address_in_word, word)
        elif abi_type.startswith("uint"):
            clean, value = within(word, 0, largest(abi_type)), word
        else:
            padding = (MAX_UINT + 1) // (largest(abi_type) + 1)
            clean, value = f"(= (mod {word} {padding}) 0)", f"(div {word} {padding})"
        return Term(all_of((equal(kind, str(_WORD)), clean)), value)

    def wishes(self) -> Iterator[str]:
        return (each.result.defined for each in self._calls.values())

    def all_fail(self) -> str:
        return all_of(equal(each.kind, "0") for each in self._calls.values())

    def replies(self, reader: Reader) -> dict[tuple[Address, bytes], Reply]:
        replies: dict[tuple[Address, bytes], Reply] = {}
        for each in self._calls.values():
            if reader.truth(each.is_made):
                reply = self._reply(each, reader)
                known = replies.get((reply.contract, reply.data))
                # One reply can be read as several types; only its reading as an address spells the address.
                if known is None or known.result is None or isinstance(reply.result, Address):
                    replies[reply.contract, reply.data] = reply
        return replies

    def _reply(self, made: _Call, reader: Reader) -> Reply:
        inputs = made.function.inputs
        values = [
            reader.value(symbol, _type(each.type))
            for each, symbol in zip(inputs, made.operands[1:], strict=True)
        ]
        data = encode_view_call(made.function.name, [each.type for each in inputs], values)
        assert data is not None
        result = (
            reader.value(made.result.value, _type(made.result_type))
            if reader.truth(made.result.defined)
            else None
        )
        output = None
        if isinstance(result, str):
            raw = string_bytes(result)
            output = (32).to_bytes(32) + len(raw).to_bytes(32) + raw + bytes(-len(raw) % 32)
        elif isinstance(result, Address):
            output = result.number.to_bytes(32)
        elif result is not None:
            output = reader.number(made.word).to_bytes(32)
        return Reply(
            reader.address(made.operands[0]),
            made.function,
            made.result_type,
            tuple(values),
            data,
            output,
            result,
        )
