"""The operations that take a context from its present state to a wanted one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from ondac_tui.chain import stored
from ondac_tui.chain.ledger import Ledger
from ondac_tui.chain.operations import (
    METER_CODE,
    SCOPE_CODES,
    Action,
    Kind,
    Operation,
    element_bytes,
    owner_bytes,
    words,
)
from ondac_tui.chain.programs import program_for
from ondac_tui.chain.steps import recheck_counts, split, unsettled
from ondac_tui.chain.stored import DeclarationRecord, PolicyRecord
from ondac_tui.chain.tables import STATE, Owner
from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context, Pattern, Policy
from ondac_tui.model.edits import completed
from ondac_tui.policy.opcodes import TYPE_CODES, sized
from ondac_tui.policy.schema import Parameter
from ondac_tui.policy.symbols import Links
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Value

T = TypeVar("T")

# Few enough that one operation always fits a step, even with the longest strings.
_VALUES_PER_OPERATION = 12
_NAMES_PER_NOTE = 100
_MAX_DECLARATIONS = 2**16 - 1


def plan(ledger: Ledger, wanted: Context) -> tuple[bytes, ...]:
    """The steps of the change, or none. `wanted` must be valid; its fields that are None stay as they are."""
    planner = _Planner(ledger, completed(wanted, ledger.context))
    operations = planner.operations(hold=set())
    after = ledger.tables.after([b"".join(map(bytes, operations))])
    steps = split(operations, ledger.tables, after)
    if len(steps) > 1:
        # Half of a change may permit what neither the old nor the new state does.
        hold = unsettled(ledger.tables, after) | unsettled(after, ledger.tables)
        steps = split(planner.operations(hold), ledger.tables, after)
    return steps


def _each(kind: Kind, addresses: Iterable[Address]) -> list[Operation]:
    return [Operation(kind, bytes(address)) for address in sorted(addresses)]


def _chunks(items: list[T], size: int) -> Iterator[list[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def _changes(old: Mapping[T, Any], new: Mapping[T, Any]) -> list[tuple[T, Any]]:
    """What differs, with None for what is gone."""
    return [(key, new.get(key)) for key in {**old, **new} if old.get(key) != new.get(key)]


class _Planner:
    """Gives ids to what is wanted, and compares it with the tables. What keeps its meaning keeps its id."""

    def __init__(self, ledger: Ledger, wanted: Context) -> None:
        self._ledger, self._old, self._wanted = ledger, ledger.tables, wanted
        self._declarations: dict[int, DeclarationRecord] = {}
        self._last_declaration = self._old.last_declaration
        self._attribute_ids = {
            key: self._declare(
                DeclarationRecord(key[0], each.type, key[1], each.default), ledger.attribute_ids.get(key)
            )
            for key, each in wanted.attributes.items()
        }
        self._meter_ids = {
            name: self._declare(
                DeclarationRecord(Scope.STATE, None, name, meter=meter), ledger.meter_ids.get(name)
            )
            for name, meter in wanted.meters.items()
        }
        self._policy_ids = self._number_policies()
        self._policies = {
            number: self._policy_record(name, number) for name, number in self._policy_ids.items()
        }
        self._targets = {target.address: (name, target) for name, target in wanted.targets.items()}
        self._data = [*self._declaration_operations(), *self._value_operations(), *self._policy_operations()]
        self._program_sizes: dict[Address, list[int]] = {address: [] for address in self._targets}
        self._binds = list(self._bind_operations())

    def operations(self, hold: set[Address]) -> list[Operation]:
        old, wanted = self._old, self._wanted
        assert wanted.engine is not None
        assert wanted.frozen is not None
        assert wanted.suspended is not None
        kept, added = self._targets.keys() & old.targets.keys(), self._targets.keys() - old.targets.keys()
        frozen = {wanted.targets[name].address for name in wanted.frozen}
        was_frozen = {address for address in kept if old.targets[address].frozen}
        was_held = {address for address, record in old.targets.items() if record.held}
        bound = {(wanted.targets[key.target].address, key.selector) for key in wanted.bindings}
        described = {
            address
            for address, pair in self._targets.items()
            if address in added or pair != (old.targets[address].name, old.targets[address].target)
        }
        # An authority target refuses the programs that it had, and the others must take the new ones.
        late = {
            address for address in described & kept if self._targets[address][1].pattern is Pattern.AUTHORITY
        }
        new_engine = wanted.engine != old.engine
        return [
            *self._council_operations(),
            *_each(Kind.FREEZE, frozen & kept - was_frozen),
            *_each(Kind.HOLD, hold & old.targets.keys() - was_held),
            *_each(Kind.SUSPEND, wanted.suspended - old.suspended - self._administrators),
            *_each(Kind.REINSTATE, old.suspended - wanted.suspended - self._administrators),
            *(Operation(Kind.UNBIND, bytes(key[0]) + key[1]) for key in old.entries if key not in bound),
            *_each(Kind.REMOVE_TARGET, old.targets.keys() - kept),
            *self._data,
            *map(self._target_operation, sorted(described - late)),
            *_each(Kind.FREEZE, frozen & added),
            *_each(Kind.HOLD, hold & added),
            *_each(Kind.SET_ENGINE, [wanted.engine] if new_engine else []),
            *self._binds,
            *map(self._target_operation, sorted(late)),
            *(
                Operation(Kind.REMOVE_POLICY, key.to_bytes(4))
                for key in old.policies
                if key not in self._policies
            ),
            *self._recheck_operations(
                self._targets if new_engine else (a for a in kept if old.targets[a].to_recheck)
            ),
            *self._note_operations(),
            *_each(Kind.THAW, was_frozen - frozen),
            *_each(Kind.RELEASE, (hold | was_held) & self._targets.keys()),
        ]

    @property
    def _administrators(self) -> frozenset[Address]:
        assert self._wanted.administration is not None
        return self._wanted.administration.administrators

    def _council_operations(self) -> Iterator[Operation]:
        """These go first: the threshold is checked after each step, and only the first stops a veto."""
        old, wanted, suspended = self._old, self._wanted.administration, self._wanted.suspended
        assert wanted is not None
        assert suspended is not None
        yield from _each(Kind.REMOVE_ADMINISTRATOR, old.administrators - wanted.administrators)
        yield from _each(Kind.ADD_ADMINISTRATOR, wanted.administrators - old.administrators)
        if wanted.threshold != old.threshold:
            yield Operation(Kind.SET_THRESHOLD, wanted.threshold.to_bytes(1))
        if wanted.delay != old.delay:
            yield Operation(Kind.SET_DELAY, wanted.delay.to_bytes(4))
        yield from _each(Kind.REINSTATE, (old.suspended - suspended) & wanted.administrators)
        yield from _each(Kind.SUSPEND, (suspended - old.suspended) & wanted.administrators)

    def _declare(self, record: DeclarationRecord, number: int | None) -> int:
        earlier = None if number is None or number in self._declarations else self._old.declarations[number]
        if number is None or earlier is None or (earlier.type, earlier.meter) != (record.type, record.meter):
            number = self._last_declaration = self._last_declaration + 1
            if number > _MAX_DECLARATIONS:
                raise OndacError(
                    "A context can declare 65,535 attributes, meters and set parameters in its life.",
                    "Export it, and apply the file to a new context.",
                )
        self._declarations[number] = record
        return number

    def _number_policies(self) -> dict[str, int]:
        """A policy that only changed its name keeps its id, and so its sets and bindings."""
        ledger, numbers, last = self._ledger, {}, self._old.last_policy
        gone = {
            name: policy
            for name, policy in ledger.context.policies.items()
            if name not in self._wanted.policies
        }
        for name, policy in self._wanted.policies.items():
            earlier = (
                name if name in ledger.policy_ids else next((n for n, p in gone.items() if p == policy), None)
            )
            if earlier is None:
                numbers[name] = last = last + 1
            else:
                numbers[name] = ledger.policy_ids[earlier]
                gone.pop(earlier, None)
        return numbers

    def _policy_record(self, name: str, number: int) -> PolicyRecord:
        policy = self._wanted.policies[name]
        earlier = self._ledger.set_ids(number) if number in self._old.policies else {}
        types = {
            key: each.type for key, each in policy.parameters.items() if isinstance(each.value, frozenset)
        }
        sets = {
            key: self._declare(DeclarationRecord(Scope.STATE, each), earlier.get(key))
            for key, each in types.items()
        }
        emptied = {key: Parameter(each, frozenset()) for key, each in types.items()}
        return PolicyRecord(name, replace(policy, parameters={**policy.parameters, **emptied}), sets)

    def _declaration_operations(self) -> Iterator[Operation]:
        for number, record in sorted(
            _changes(self._old.declarations, self._declarations), key=lambda pair: pair[0]
        ):
            if record is None:
                yield Operation(Kind.RETIRE, number.to_bytes(2))
            else:
                codes = bytes(
                    [TYPE_CODES[record.type] if record.type else METER_CODE, SCOPE_CODES[record.scope]]
                )
                yield Operation(Kind.DECLARE, number.to_bytes(2) + codes + stored.declaration_words(record))

    def _wanted_values(self) -> dict[Owner, dict[int, Value]]:
        wanted, ids = self._wanted, self._attribute_ids
        rows: dict[Owner, Mapping[str, Value]] = {STATE: wanted.state}
        rows |= {(Scope.SUBJECT, subject): row for subject, row in wanted.subjects.items()}
        rows |= {(Scope.RESOURCE, resource): row for resource, row in wanted.resources.items()}
        values = {
            owner: {ids[owner[0], name]: value for name, value in row.items()} for owner, row in rows.items()
        }
        for record in self._policies.values():
            for name, number in record.sets.items():
                values[STATE][number] = wanted.policies[record.name].parameters[name].value or frozenset()
        return values

    def _value_operations(self) -> Iterator[Operation]:
        for owner, row in _changes(self._old.values, self._wanted_values()):
            old = {
                key: value
                for key, value in self._old.values.get(owner, {}).items()
                if key in self._declarations
            }
            writes = [
                number.to_bytes(2) + bytes([action]) + sized(raw)
                for number, value in _changes(old, row or {})
                for action, raw in _writes(old.get(number), value)
            ]
            for chunk in _chunks(writes, _VALUES_PER_OPERATION):
                yield Operation(Kind.SET_VALUES, owner_bytes(*owner) + b"".join(chunk))

    def _policy_operations(self) -> Iterator[Operation]:
        for number, record in sorted(self._policies.items()):
            earlier = self._old.policies.get(number)
            if earlier and _shape(earlier) == _shape(record):
                for name, parameter in _changes(earlier.policy.parameters, record.policy.parameters):
                    yield Operation(
                        Kind.NOTE, words(param=[number, name, stored.scalar_json(parameter.value)])
                    )
            else:
                rule = sized(record.policy.rule.encode())
                yield Operation(Kind.SET_POLICY, number.to_bytes(4) + rule + stored.policy_words(record))

    def _target_operation(self, address: Address) -> Operation:
        name, target = self._targets[address]
        pattern = bytes([stored.PATTERN_CODES[target.pattern]])
        return Operation(Kind.SET_TARGET, bytes(address) + pattern + stored.target_words(name, target))

    def _bind_operations(self) -> Iterator[Operation]:
        for key, binding in self._wanted.bindings.items():
            address, number = self._wanted.targets[key.target].address, self._policy_ids[binding.policy]
            links = Links(self._attribute_ids, self._meter_ids, self._policies[number].sets)
            program = program_for(self._wanted, binding, links)
            self._program_sizes[address].append(len(program))
            entry = stored.EntryRecord(number, program, binding.function, binding.resource, binding.charges)
            earlier = self._old.entries.get((address, key.selector))
            if entry != earlier:
                described = earlier is not None and replace(earlier, policy=number, program=program) == entry
                payload = bytes(address) + key.selector + number.to_bytes(4) + sized(program)
                yield Operation(Kind.BIND, payload + (b"" if described else stored.binding_words(binding)))

    def _recheck_operations(self, addresses: Iterable[Address]) -> Iterator[Operation]:
        for address in sorted(addresses):
            for count in recheck_counts(self._program_sizes[address]):
                yield Operation(Kind.RECHECK, bytes(address) + count.to_bytes(2))

    def _note_operations(self) -> Iterator[Operation]:
        for chunk in _chunks(_changes(self._old.names, self._wanted.names), _NAMES_PER_NOTE):
            yield Operation(Kind.NOTE, words(names={address.hex: name for address, name in chunk}))
        for name, case in _changes(self._old.cases, self._wanted.cases):
            yield Operation(Kind.NOTE, words(cases={name: stored.case_json(case)}))


def _shape(record: PolicyRecord) -> tuple[object, ...]:
    """All of a policy but the values of its parameters."""
    policy: Policy = replace(record.policy, parameters={})
    kinds = {name: (each.type, each.from_request) for name, each in record.policy.parameters.items()}
    return record.name, policy, kinds, record.sets


def _writes(old: Value | None, new: Value | None) -> list[tuple[Action, bytes]]:
    if isinstance(old, frozenset) or isinstance(new, frozenset):
        before, after = (each if isinstance(each, frozenset) else frozenset() for each in (old, new))
        removed, added = (sorted(map(element_bytes, each)) for each in (before - after, after - before))
        return [(Action.REMOVE, raw) for raw in removed] + [(Action.ADD, raw) for raw in added]
    return [(Action.CLEAR, b"") if new is None else (Action.SET, element_bytes(new))]
