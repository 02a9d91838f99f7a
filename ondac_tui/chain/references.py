"""Policies that live on another contract, whose owner can change them at any time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ondac_tui.chain.abi import Undecodable, artifact
from ondac_tui.chain.node_errors import call_failed
from ondac_tui.chain.records import Receipt
from ondac_tui.chain.rpc import Rpc, checked, eth_call
from ondac_tui.chain.sender import Sender
from ondac_tui.chain.transport import RpcCall
from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context, Reference
from ondac_tui.policy.opcodes import name_word
from ondac_tui.policy.values import Address


class Published(NamedTuple):
    """None where the source gives nothing."""

    text: str | None
    template: bytes | None
    is_library: bool


def references_of(context: Context) -> list[Reference]:
    return list(dict.fromkeys(p.reference for p in context.policies.values() if p.reference is not None))


def reference_calls(references: Sequence[Reference], engine: Address | None) -> list[RpcCall]:
    """Asked in the engine's name, since a source could keep another answer for everyone else."""
    calls: list[RpcCall] = []
    for each in references:
        for function in ("textOf", "templateOf"):
            question = artifact("PolicyLibrary").encode(function, name_word(each.name))
            calls.append(eth_call(each.source, question, "latest", sender=engine))
        calls.append(("eth_getCode", (each.source.hex, "latest")))
    return calls


def parse_published(references: Sequence[Reference], replies: Sequence[Any]) -> dict[Reference, Published]:
    """From the results of `reference_calls`."""
    answers = zip(references, replies[::3], replies[1::3], replies[2::3], strict=True)
    return {
        reference: Published(_answer("textOf", text), _answer("templateOf", template), _is_library(code))
        for reference, text, template, code in answers
    }


def read_published(rpc: Rpc, context: Context) -> dict[Reference, Published]:
    references = references_of(context)
    return parse_published(references, rpc.read(reference_calls(references, context.engine)))


def fill_in(context: Context, published: Mapping[Reference, Published]) -> Context:
    filled = {}
    for name, policy in context.policies.items():
        if policy.reference is not None:
            text, _, is_library = published[policy.reference]
            filled[name] = replace(
                policy, reference=replace(policy.reference, text=text, is_library=is_library)
            )
    return replace(context, policies={**context.policies, **filled}) if filled else context


def with_texts(rpc: Rpc, context: Context) -> Context:
    """The context, with each reference's text as its source has it now."""
    return fill_in(context, read_published(rpc, context))


def template_faults(context: Context, published: Mapping[Reference, Published]) -> dict[str, str]:
    """By policy: why a reference's text cannot be taken for what is enforced."""
    faults = {}
    for name, policy in context.policies.items():
        if policy.reference is not None and (fault := _fault(context, name, published[policy.reference])):
            faults[name] = f"The policy {name} on {policy.reference.source} {fault}"
    return faults


def publish(sender: Sender, library: Address, name: str, text: str, template: bytes) -> Receipt:
    call = artifact("PolicyLibrary").call(
        library, "publish", name_word(name), text, template, label=f"Publish {name}"
    )
    if sender.rpc.call("eth_getCode", library.hex, "latest") == "0x":
        raise OndacError(f"There is no policy library at {library}.", "Check the address.")
    return sender.send(call)


def _fault(context: Context, policy: str, published: Published) -> str:
    from ondac_tui.policy.checker import check_rule
    from ondac_tui.policy.compiler import compile_template

    if published.template is None:
        return "cannot be read there, so every request is denied."
    if published.text is None:
        return "is enforced, but has no text there."
    schema = context.schema(policy)
    try:
        compiled = compile_template(check_rule(published.text, schema), schema)
    except OndacError:
        return "has a text that is not a valid rule in this context, so what it enforces is unknown."
    return "" if compiled == published.template else "enforces something other than its text says."


def _answer(function: str, reply: Any) -> Any:
    # A source that reverts or burns its gas must not keep the rest of the context from loading.
    if call_failed(reply):
        return None
    try:
        return artifact("PolicyLibrary").decode(function, checked(reply)) or None
    except Undecodable:
        return None


def _is_library(code: Any) -> bool:
    """An artifact ends with the code that it deploys, which follows an INVALID and sets up memory first."""
    deployed = str(checked(code)).lower().removeprefix("0x")
    return deployed.startswith("6080") and artifact("PolicyLibrary").bytecode.endswith(f"fe{deployed}")
