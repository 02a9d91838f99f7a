"""A context as the contract has it, by ids, and what each operation does to it."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from ondac_tui.chain import stored
from ondac_tui.chain.operations import (
    METER_CODE,
    SCOPE_CODES,
    Action,
    Kind,
    MalformedChange,
    Reader,
    operations_in,
    read_element,
    read_owner,
)
from ondac_tui.chain.stored import DeclarationRecord, EntryRecord, PolicyRecord, TargetRecord, expect
from ondac_tui.model.context import Case
from ondac_tui.policy.limits import MAX_BINDINGS_PER_TARGET
from ondac_tui.policy.opcodes import TYPE_CODES
from ondac_tui.policy.schema import Parameter
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, ResourceId, Value

K = TypeVar("K")
V = TypeVar("V")

Owner = tuple[Scope, ResourceId | None]
STATE: Owner = (Scope.STATE, None)

_TYPES = {code: value_type for value_type, code in TYPE_CODES.items()} | {METER_CODE: None}
_SCOPES = {code: scope for scope, code in SCOPE_CODES.items()}
_PATTERNS = {code: pattern for pattern, code in stored.PATTERN_CODES.items()}


@dataclass
class Tables:
    """Only `after` makes new ones, so once it has returned them they never change."""

    engine: Address
    administrators: set[Address]
    threshold: int
    delay: int
    suspended: set[Address] = field(default_factory=set)
    targets: dict[Address, TargetRecord] = field(default_factory=dict)
    declarations: dict[int, DeclarationRecord] = field(default_factory=dict)
    # Rows that a step leaves alone stay the same objects, which makes comparisons quick.
    values: dict[Owner, dict[int, Value]] = field(default_factory=dict)
    policies: dict[int, PolicyRecord] = field(default_factory=dict)
    entries: dict[tuple[Address, bytes], EntryRecord] = field(default_factory=dict)
    names: dict[Address, str] = field(default_factory=dict)
    cases: dict[str, Case] = field(default_factory=dict)
    last_declaration: int = 0
    last_policy: int = 0
    unread_notes: int = 0

    def after(self, steps: list[bytes]) -> Tables:
        replay = _Replay(Tables(**{name: copy(value) for name, value in vars(self).items()}))
        for step in steps:
            for kind, payload in operations_in(step):
                replay.apply(kind, Reader(payload))
        return replay.finish()


def _known(table: dict[K, V], key: K, what: str) -> V:
    if key not in table:
        raise MalformedChange(f"there is no {what} {key}")
    return table[key]


class _Replay:
    """Does what the contract does with operations that it accepts. It does not repeat all of its checks."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        # Copies of the rows that were written to, with sets that can grow in place.
        self._rows: dict[Owner, dict[int, Any]] = {}

    def finish(self) -> Tables:
        for owner, row in self._rows.items():
            kept = {
                number: frozenset(value) if isinstance(value, set) else value
                for number, value in row.items()
                if value != set()
            }
            if kept:
                self._tables.values[owner] = kept
            else:
                self._tables.values.pop(owner, None)
        return self._tables

    def apply(self, kind: Kind, payload: Reader) -> None:
        tables = self._tables
        match kind:
            case Kind.SET_VALUES:
                self._set_values(payload)
            case Kind.NOTE:
                try:
                    self._note(stored.fields_of(payload.rest()))
                except stored.UNREADABLE:
                    tables.unread_notes += 1
            case Kind.ADD_ADMINISTRATOR:
                tables.administrators.add(payload.address())
            case Kind.REMOVE_ADMINISTRATOR:
                tables.administrators.discard(payload.address())
            case Kind.SET_THRESHOLD:
                tables.threshold = payload.number(1)
            case Kind.SET_DELAY:
                tables.delay = payload.number(4)
            case Kind.SUSPEND:
                tables.suspended.add(payload.address())
            case Kind.REINSTATE:
                tables.suspended.discard(payload.address())
            case Kind.SET_ENGINE:
                tables.engine = payload.address()
                tables.targets = {
                    key: replace(each, to_recheck=MAX_BINDINGS_PER_TARGET)
                    for key, each in tables.targets.items()
                }
            case Kind.RECHECK:
                address = payload.address()
                bound = sum(key[0] == address for key in tables.entries)
                left = min(bound, _known(tables.targets, address, "target").to_recheck)
                self._mark(address, to_recheck=max(0, left - payload.number(2)))
            case Kind.FREEZE | Kind.THAW:
                self._mark(payload.address(), frozen=kind is Kind.FREEZE)
            case Kind.HOLD | Kind.RELEASE:
                self._mark(payload.address(), held=kind is Kind.HOLD)
            case Kind.SET_TARGET:
                self._set_target(payload)
            case Kind.REMOVE_TARGET:
                address = payload.address()
                if any(bound == address for bound, _ in tables.entries):
                    raise MalformedChange(f"the target {address} is still bound")
                tables.targets.pop(address, None)
            case Kind.DECLARE:
                self._declare(payload)
            case Kind.RETIRE:
                self._retire(payload.number(2))
            case Kind.SET_POLICY:
                number = payload.number(4)
                tables.policies[number] = stored.read_policy(number, payload.sized(), payload.rest())
                tables.last_policy = max(tables.last_policy, number)
            case Kind.REMOVE_POLICY:
                number = payload.number(4)
                if any(entry.policy == number for entry in tables.entries.values()):
                    raise MalformedChange(f"the policy {number} is still bound")
                tables.policies.pop(number, None)
            case Kind.BIND:
                self._bind(payload)
            case Kind.UNBIND:
                tables.entries.pop((payload.address(), payload.take(4)), None)

    def _mark(self, address: Address, **flags: Any) -> None:
        self._tables.targets[address] = replace(_known(self._tables.targets, address, "target"), **flags)

    def _set_target(self, payload: Reader) -> None:
        address = payload.address()
        pattern = _known(_PATTERNS, payload.number(1), "pattern")
        name, target = stored.read_target(address, pattern, payload.rest())
        earlier = self._tables.targets.get(address, TargetRecord(name, target))
        self._tables.targets[address] = replace(earlier, name=name, target=target)

    def _declare(self, payload: Reader) -> None:
        tables, number = self._tables, payload.number(2)
        value_type = _known(_TYPES, payload.number(1), "type")
        scope = _known(_SCOPES, payload.number(1), "scope")
        earlier = tables.declarations.get(number)
        if earlier is None or (earlier.type, earlier.scope) != (value_type, scope):
            tables.last_declaration += 1
            if number != tables.last_declaration:
                raise MalformedChange(f"the id {number} is not the next one")
        tables.declarations[number] = stored.read_declaration(number, scope, value_type, payload.rest())

    def _retire(self, number: int) -> None:
        self._tables.declarations.pop(number, None)
        for owner, row in (self._tables.values | self._rows).items():
            if number in row:
                del self._row(owner)[number]

    def _row(self, owner: Owner) -> dict[int, Any]:
        if owner not in self._rows:
            self._rows[owner] = dict(self._tables.values.get(owner, ()))
        return self._rows[owner]

    def _set_values(self, payload: Reader) -> None:
        owner = read_owner(payload)
        row = self._row(owner)
        while payload:
            number, action, raw = payload.number(2), payload.number(1), payload.sized()
            declared = _known(self._tables.declarations, number, "attribute")
            value_type = declared.type
            allowed = (
                (Action.ADD, Action.REMOVE)
                if value_type and value_type.is_set
                else (Action.CLEAR, Action.SET)
            )
            if value_type is None or declared.scope is not owner[0] or action not in allowed:
                raise MalformedChange(f"a value does not suit the attribute {number}")
            value = read_element(raw, value_type.element)
            if action == Action.SET:
                row[number] = value
            elif action == Action.CLEAR:
                row.pop(number, None)
            else:
                if not isinstance(row.get(number), set):
                    row[number] = set(row.get(number, ()))
                (row[number].add if action == Action.ADD else row[number].discard)(value)

    def _bind(self, payload: Reader) -> None:
        tables = self._tables
        address, selector, policy, program = (
            payload.address(),
            payload.take(4),
            payload.number(4),
            payload.sized(),
        )
        _known(tables.targets, address, "target")
        _known(tables.policies, policy, "policy")
        earlier = tables.entries.get((address, selector))
        # No words: the binding is described as it was, which makes a new parameter value cheap.
        tables.entries[address, selector] = (
            replace(earlier, policy=policy, program=program)
            if earlier and not payload
            else stored.read_entry(selector, policy, program, payload.rest())
        )

    def _note(self, fields: dict[str, Any]) -> None:
        tables = self._tables
        ((subject, content),) = fields.items()
        if subject == "names":
            for address, name in expect(content, dict).items():
                _put(tables.names, Address.parse(address), None if name is None else expect(name, str))
        elif subject == "cases":
            for name, case in expect(content, dict).items():
                _put(tables.cases, expect(name, str), None if case is None else stored.read_case(case))
        elif subject == "param":
            number, name, raw = expect(content, list)
            record = tables.policies[number]
            value_type = record.policy.parameters[name].type
            parameters = {
                **record.policy.parameters,
                name: Parameter(value_type, stored.read_scalar(raw, value_type)),
            }
            tables.policies[number] = replace(record, policy=replace(record.policy, parameters=parameters))
        else:
            raise KeyError(subject)


def _put(table: dict[K, V], key: K, value: V | None) -> None:
    if value is None:
        table.pop(key, None)
    else:
        table[key] = value
