"""Targets and functions as rows: what is staged, beside what the chain holds for the same address."""

from __future__ import annotations

from dataclasses import dataclass

from ondac_tui.model.context import Binding, BindingKey, Policy, Target
from ondac_tui.model.requests import functions_of, target_at
from ondac_tui.policy.function import Function
from ondac_tui.workspace.snapshot import Snapshot


@dataclass(frozen=True)
class FunctionRow:
    key: BindingKey
    function: Function
    binding: Binding | None
    policy: Policy | None
    live: Binding | None
    # Why the policy's text is not the program that is enforced.
    mismatch: str

    @property
    def label(self) -> str:
        return f"{self.key.target}.{self.function.name}"

    @property
    def is_read_only(self) -> bool:
        return self.function.mutability in ("view", "pure")

    @property
    def wants_policy(self) -> bool:
        return self.binding is None and not self.is_read_only

    @property
    def is_staged(self) -> bool:
        return _terms(self.binding) != _terms(self.live)


@dataclass(frozen=True)
class TargetRow:
    name: str
    target: Target
    # Its name on the chain; None until it is signed.
    live_name: str | None
    functions: tuple[FunctionRow, ...]
    is_staged: bool
    is_frozen: bool
    is_thawing: bool
    is_held: bool
    # Staged for deletion: the row shows what the chain still has.
    is_leaving: bool

    @property
    def bound(self) -> int:
        return sum(row.binding is not None for row in self.functions)

    @property
    def unbound(self) -> int:
        return sum(row.wants_policy for row in self.functions)

    @property
    def has_mismatch(self) -> bool:
        return any(row.mismatch for row in self.functions)


def _terms(binding: Binding | None) -> object:
    return binding and (binding.function, binding.policy, binding.resource, binding.charges)


def target_rows(snapshot: Snapshot) -> list[TargetRow]:
    staged = snapshot.staged
    kept = {target.address for target in staged.targets.values()}
    leaving = (name for name, target in snapshot.live.targets.items() if target.address not in kept)
    return [_target_row(snapshot, name) for name in sorted({*staged.targets, *leaving})]


def _target_row(snapshot: Snapshot, name: str) -> TargetRow:
    is_leaving, live = name not in snapshot.staged.targets, snapshot.live
    staged = live if is_leaving else snapshot.staged
    target = staged.targets[name]
    live_name = target_at(live, target.address)

    def row(function: Function) -> FunctionRow:
        key, live_key = BindingKey(name, function.selector), BindingKey(live_name or "", function.selector)
        mismatch = snapshot.mismatches.get(live_key, "")
        binding = staged.bindings.get(key)
        policy = staged.policies.get(binding.policy) if binding else None
        return FunctionRow(key, function, binding, policy, live.bindings.get(live_key), mismatch)

    # Binding a function does not move it, unless it is one of the many that only read.
    functions = sorted(
        map(row, functions_of(staged, name)),
        key=lambda each: (each.is_read_only and each.binding is None, each.function.canonical.casefold()),
    )
    is_frozen = live_name in (live.frozen or ())
    return TargetRow(
        name,
        target,
        live_name,
        tuple(functions),
        is_staged=live.targets.get(name) != target or any(each.is_staged for each in functions),
        is_frozen=is_frozen,
        is_thawing=is_frozen and name not in (staged.frozen or ()),
        is_held=live_name in snapshot.held,
        is_leaving=is_leaving,
    )
