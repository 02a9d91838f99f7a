"""Says of each binding whether its function is really guarded, and how to wire it if not."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING

from ondac_tui.chain.errors import NodeUnreachable, RpcError
from ondac_tui.chain.wiring import STRANGER, Probe
from ondac_tui.chain.wiring_records import Judgement, Trial
from ondac_tui.chain.wiring_simulator import Simulator, read_wires
from ondac_tui.model.context import BindingKey, Context, Pattern
from ondac_tui.model.problems import unknown
from ondac_tui.model.sample_request import sample_request
from ondac_tui.policy.arguments import Decoded, zero_arguments
from ondac_tui.policy.calldata import encode_call
from ondac_tui.policy.function import Function
from ondac_tui.policy.values import Address
from ondac_tui.workspace.guard_findings import Finding, Guarded, Instruction, Wires
from ondac_tui.workspace.guard_instructions import Instructions
from ondac_tui.workspace.progress import Progress, Step, silent

if TYPE_CHECKING:
    from ondac_tui.workspace.snapshot import Snapshot
    from ondac_tui.workspace.workspace import Workspace

# Each costs one simulated call for each binding.
MOST_ACCOUNTS = 200


class Guard:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    def probe(
        self, keys: Iterable[BindingKey] | None = None, progress: Progress = silent, *, staged: bool = True
    ) -> dict[BindingKey, Finding]:
        """By simulation alone. A key that is no longer bound is left out."""
        snapshot = self._workspace.snapshot
        context = snapshot.staged if staged else snapshot.live
        wanted = [key for key in (context.bindings if keys is None else keys) if key in context.bindings]
        simulator = Simulator(self._workspace.rpc, snapshot.address, snapshot.gateway)
        accounts = _known_accounts(snapshot, context)
        wires = {name: self.inspect(context.targets[name].address) for name in {key.target for key in wanted}}
        findings = {}
        for done, key in enumerate(wanted):
            progress(Step(f"Probing {key.target}.{context.bindings[key].function.name}", done, len(wanted)))
            probe = Probe(
                simulator,
                self._workspace.client,
                context.targets[key.target].pattern,
                wires[key.target],
                _samples(snapshot, context, key),
                accounts[:MOST_ACCOUNTS],
                snapshot.name,
            )
            findings[key] = _finding(snapshot, context, key, probe, len(accounts))
        return findings

    def inspect(self, address: Address) -> Wires:
        return read_wires(self._workspace.rpc, address)

    def likely_pattern(self, wires: Wires) -> Pattern | None:
        if wires.context:
            return Pattern.INJECTION
        if wires.authority:
            return Pattern.AUTHORITY
        return Pattern.DELEGATION if wires.owner else None

    def instructions(self, target: str, function: Function | None = None) -> tuple[Instruction, ...]:
        """By the target's pattern alone. Asks the node nothing."""
        snapshot = self._workspace.snapshot
        if target not in snapshot.staged.targets:
            raise unknown("target", target, snapshot.staged.targets)
        return _instructions(snapshot, snapshot.staged, target, function, None)


def _finding(snapshot: Snapshot, context: Context, key: BindingKey, probe: Probe, known: int) -> Finding:
    try:
        state, evidence = probe.judge()
    except NodeUnreachable:
        raise
    except RpcError as error:
        state, evidence = Judgement(Guarded.UNKNOWN, f"The calls could not be simulated. {error.cause}")
    notes = list(_notes(snapshot, key, probe.wires))
    function = context.bindings[key].function
    instructions = _instructions(snapshot, context, key.target, function, probe.wires)
    if state is Guarded.ENFORCED:
        instructions = ()
        if known > MOST_ACCOUNTS:
            notes.append(f"Only {MOST_ACCOUNTS} of the {known:,} known accounts were tried.")
        if not _is_live(snapshot.live, context, key):
            state, evidence = Guarded.UNKNOWN, f"It is wired, but the binding is not applied yet. {evidence}"
    return Finding(
        key, state, evidence, tuple(notes), instructions, probe.wires.implementation, snapshot.block
    )


def _is_live(live: Context, context: Context, key: BindingKey) -> bool:
    """By address, since a target may be staged under a new name."""
    wanted = context.targets[key.target]
    return any(
        (target.address, target.pattern) == (wanted.address, wanted.pattern)
        and BindingKey(name, key.selector) in live.bindings
        for name, target in live.targets.items()
    )


def _notes(snapshot: Snapshot, key: BindingKey, wires: Wires) -> Iterator[str]:
    if wires.implementation:
        yield f"An EIP-1967 proxy of {wires.implementation}: whoever can upgrade it can remove the guard."
    if wires.owner == snapshot.gateway and wires.pending_owner not in (None, snapshot.gateway):
        yield f"{wires.pending_owner} is its pending owner, and can take it from the gateway at any time."
    if key.target in (snapshot.live.frozen or ()):
        yield "The target is frozen, so the context denies every request."
    if key in snapshot.mismatches:
        yield snapshot.mismatches[key]


def _instructions(
    snapshot: Snapshot, context: Context, target: str, function: Function | None, wires: Wires | None
) -> tuple[Instruction, ...]:
    binding = context.bindings.get(BindingKey(target, function.selector)) if function else None
    policy = context.policies.get(binding.policy) if binding else None
    takes_request = (
        policy is not None
        and context.targets[target].pattern is Pattern.INJECTION
        and any(each.from_request for each in policy.parameters.values())
    )
    return Instructions(
        snapshot.address, snapshot.gateway, context.targets[target], function, wires, takes_request
    ).all()


def _known_accounts(snapshot: Snapshot, context: Context) -> list[Address]:
    """Those likeliest to have kept a right of their own come first."""
    signer = snapshot.signer.address if snapshot.signer else None
    in_parameters = (
        each.value
        for policy in context.policies.values()
        for each in policy.parameters.values()
        if isinstance(each.value, Address)
    )
    everyone = chain(
        sorted(snapshot.administrators), [signer], in_parameters, context.names, context.subjects
    )
    return [each for each in dict.fromkeys(everyone) if each is not None]


def _samples(snapshot: Snapshot, context: Context, key: BindingKey) -> list[Trial]:
    """A function may check its arguments before its caller, so several sets are tried."""
    function = context.bindings[key].function
    likely = sample_request(context, key, function, time=snapshot.now)
    is_ours = likely.subject in (snapshot.address, snapshot.gateway, likely.target)
    first = Trial(STRANGER if is_ours else likely.subject, likely.target, likely.data, likely.value)
    zeros = zero_arguments(function)
    filled = [{name: _filled(each, number) for name, each in zeros.items()} for number in (1, 0)]
    samples = [
        first,
        *(first._replace(data=encode_call(function, each), value=0) for each in (*filled, zeros)),
    ]
    if function.mutability == "payable":
        samples += [first._replace(value=value) for value in (1, 10**18)]
    return list(dict.fromkeys(samples))


def _filled(zero: Decoded, number: int) -> Decoded:
    if isinstance(zero, dict):
        return {name: _filled(each, number) for name, each in zero.items()}
    if isinstance(zero, list):
        return [_filled(each, number) for each in zero]
    if isinstance(zero, bool):
        return bool(number)
    if isinstance(zero, Address):
        return STRANGER
    if isinstance(zero, str):
        return "a" * number
    return number if isinstance(zero, int) else zero
