"""A context's state at one point of its history, rebuilt from the operations in its events."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

from ondac_tui.chain.operations import Kind, Operation
from ondac_tui.chain.tables import STATE, Tables
from ondac_tui.model.context import Administration, Binding, BindingKey, Context, Policy
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.limits import MAX_METER_COUNT, MAX_METER_PERIOD
from ondac_tui.policy.schema import Declaration, Parameter
from ondac_tui.policy.symbols import Links
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address

K = TypeVar("K")

# As in `contracts/Slots.sol`.
_METER_TAG = 0x3E70000000


def _by_unique_name(names: Iterable[tuple[K, str]]) -> dict[str, K]:
    """The contract reads no names, so it cannot refuse a taken one. Nothing may hide behind one."""
    keys: dict[str, K] = {}
    for key, name in names:
        while name in keys:
            name += "_again"
        keys[name] = key
    return keys


@dataclass(frozen=True, eq=False)
class Ledger:
    tables: Tables

    @classmethod
    def created(
        cls, engine: Address, administrators: Iterable[Address], threshold: int, delay: int
    ) -> Ledger:
        return cls(Tables(engine, set(administrators), threshold, delay))

    def apply(self, operations: bytes) -> Ledger:
        return replay(self, [operations])

    def freeze(self, target: Address) -> Ledger:
        return self.apply(bytes(Operation(Kind.FREEZE, bytes(target))))

    @cached_property
    def context(self) -> Context:
        tables = self.tables
        rows = self._rows()
        target_names = {address: name for name, address in self.target_addresses.items()}
        policy_names = {number: name for name, number in self.policy_ids.items()}
        bindings = (
            Binding(
                target_names[address],
                entry.function,
                policy_names[entry.policy],
                entry.resource,
                entry.charges,
            )
            for (address, _), entry in tables.entries.items()
            if entry.function
        )
        declared = {key: tables.declarations[number] for key, number in self.attribute_ids.items()}
        meters = {name: tables.declarations[number].meter for name, number in self.meter_ids.items()}
        return Context(
            attributes={
                key: Declaration(each.type, each.default) for key, each in declared.items() if each.type
            },
            state=rows[Scope.STATE].get(None, {}),
            subjects=rows[Scope.SUBJECT],
            resources=rows[Scope.RESOURCE],
            meters={name: meter for name, meter in meters.items() if meter},
            policies={name: self._policy(number) for name, number in self.policy_ids.items()},
            targets={name: tables.targets[address].target for name, address in self.target_addresses.items()},
            bindings={binding.key: binding for binding in bindings},
            names=tables.names,
            cases=tables.cases,
            administration=Administration(frozenset(tables.administrators), tables.threshold, tables.delay),
            engine=tables.engine,
            frozen=frozenset(
                name for address, name in target_names.items() if tables.targets[address].frozen
            ),
            suspended=frozenset(tables.suspended),
        )

    @cached_property
    def held(self) -> frozenset[str]:
        """The targets that an unfinished change has closed."""
        return frozenset(name for name, key in self.target_addresses.items() if self.tables.targets[key].held)

    @cached_property
    def target_addresses(self) -> Mapping[str, Address]:
        return _by_unique_name((address, record.name) for address, record in self.tables.targets.items())

    @cached_property
    def policy_ids(self) -> Mapping[str, int]:
        return _by_unique_name((number, record.name) for number, record in self.tables.policies.items())

    @cached_property
    def meter_ids(self) -> Mapping[str, int]:
        return _by_unique_name(
            (key, each.name) for key, each in self.tables.declarations.items() if each.meter
        )

    @cached_property
    def attribute_ids(self) -> Mapping[tuple[Scope, str], int]:
        named = [(key, each) for key, each in self.tables.declarations.items() if each.type and each.name]
        return {
            (scope, name): number
            for scope in Scope
            for name, number in _by_unique_name(
                (key, each.name) for key, each in named if each.scope is scope
            ).items()
        }

    def set_ids(self, policy: int) -> dict[str, int]:
        """The stored sets of a policy's parameters; one that names no set of its type is left out."""
        record = self.tables.policies[policy]
        return {
            name: number
            for name, number in record.sets.items()
            if (declared := self.tables.declarations.get(number))
            and (declared.scope, declared.type) == (Scope.STATE, record.policy.parameters[name].type)
        }

    def links(self, policy: str) -> Links:
        return Links(self.attribute_ids, self.meter_ids, self.set_ids(self.policy_ids[policy]))

    def program(self, key: BindingKey) -> bytes:
        return self.tables.entries[self.target_addresses[key.target], key.selector].program

    def meter_slot(self, meter: str, subject: Address) -> bytes:
        entity = subject.number if self.context.meters[meter].per == "subject" else 0
        return keccak(
            keccak(entity.to_bytes(32) + self.meter_ids[meter].to_bytes(32)) + _METER_TAG.to_bytes(32)
        )

    def meter_count(self, meter: str, word: int, time: int) -> int:
        """What the word in a meter's slot counts for at `time`."""
        period, count = divmod(word, MAX_METER_COUNT + 1)
        return count if period == (time // self.context.meters[meter].period) & MAX_METER_PERIOD else 0

    def _rows(self) -> dict[Scope, dict[Any, Any]]:
        names = {number: name for (_, name), number in self.attribute_ids.items()}
        rows: dict[Scope, dict[Any, Any]] = {scope: {} for scope in Scope}
        for (scope, entity), row in self.tables.values.items():
            if named := {names[number]: value for number, value in row.items() if number in names}:
                rows[scope][entity] = named
        return rows

    def _policy(self, number: int) -> Policy:
        policy, stored = self.tables.policies[number].policy, self.tables.values.get(STATE, {})
        sets = {
            name: Parameter(policy.parameters[name].type, stored.get(set_id, frozenset()))
            for name, set_id in self.set_ids(number).items()
        }
        return replace(policy, parameters={**policy.parameters, **sets}) if sets else policy


def replay(ledger: Ledger, steps: Iterable[bytes]) -> Ledger:
    """Quicker than one `apply` after another."""
    return Ledger(ledger.tables.after(list(steps)))
