"""Cutting a change into transactions, and which targets must stay closed between them."""

from __future__ import annotations

from collections.abc import Iterable

from ondac_tui.chain.operations import Action, Kind, Operation, Reader, operations_in, read_owner
from ondac_tui.chain.tables import Tables
from ondac_tui.policy.values import Address

# A transaction may use 16,777,216. The rest is for approvals, and for the margin on an estimate.
STEP_GAS = 14_000_000
# Nodes do not relay a transaction of over 128 KiB.
STEP_BYTES = 100_000

# Upper bounds, in gas.
_NEW_SLOT = 22_100
_OLD_SLOT = 5_000
_OPERATION = 8_000
_BYTE_SENT = 45
_BYTE_VALIDATED = 700
_BYTE_STORED = 220
_TRANSACTION = 70_000

ProgramSizes = dict[Address, list[int]]


def split(operations: Iterable[Operation], before: Tables, after: Tables) -> tuple[bytes, ...]:
    steps: list[bytearray] = []
    # A target's entries are visited both before and after they change, so those that go count too.
    gas, sizes = 0, _program_sizes(after)
    for address, _ in before.entries.keys() - after.entries.keys():
        sizes.setdefault(address, []).append(0)
    for operation in operations:
        encoded = bytes(operation)
        cost = _gas(operation, sizes)
        if not steps or gas + cost > STEP_GAS or len(steps[-1]) + len(encoded) > STEP_BYTES:
            steps.append(bytearray())
            gas = _TRANSACTION
        steps[-1] += encoded
        gas += cost
    return tuple(map(bytes, steps))


def step_gas(step: bytes, before: Tables) -> int:
    """Roughly the most that a step can use, for when it cannot be simulated."""
    sizes = _program_sizes(before)
    return _TRANSACTION + sum(_gas(operation, sizes) for operation in operations_in(step))


def recheck_counts(sizes: list[int]) -> list[int]:
    """How many of a target's programs each `RECHECK` takes, so that it fits a step whichever they are."""
    count = max(1, (STEP_GAS - 2 * _TRANSACTION) // _recheck_gas(max(sizes, default=0)))
    return [min(count, len(sizes) - done) for done in range(0, len(sizes), count)] or [0]


def unsettled(base: Tables, other: Tables) -> set[Address]:
    """The targets at which `other` might permit what `base` denies, freezes and holds aside."""
    if base.engine != other.engine or base.suspended - other.suspended:
        return {address for address, _ in other.entries}
    changed = [number.to_bytes(2) for number in _changed_attributes(base, other)]
    return {
        address
        for (address, selector), entry in other.entries.items()
        if (earlier := base.entries.get((address, selector))) is None
        or earlier.program != entry.program
        or base.targets[address].target.pattern is not other.targets[address].target.pattern
        # A program that reads an attribute holds its id. Other bytes may match too, which only closes more.
        or any(number in entry.program for number in changed)
    }


def _changed_attributes(base: Tables, other: Tables) -> set[int]:
    changed = set(base.declarations.keys() ^ other.declarations.keys())
    for owner in base.values.keys() | other.values.keys():
        old, new = base.values.get(owner, {}), other.values.get(owner, {})
        if old is not new:
            changed.update(number for number in old.keys() | new.keys() if old.get(number) != new.get(number))
    return changed


def _program_sizes(tables: Tables) -> ProgramSizes:
    sizes: ProgramSizes = {}
    for (address, _), entry in tables.entries.items():
        sizes.setdefault(address, []).append(len(entry.program))
    return sizes


def _recheck_gas(size: int) -> int:
    return 25_000 + _BYTE_VALIDATED * size


def _gas(operation: Operation, sizes: ProgramSizes) -> int:
    return _OPERATION + _BYTE_SENT * len(operation.payload) + _storage_gas(operation, sizes)


def _storage_gas(operation: Operation, sizes: ProgramSizes) -> int:
    payload = Reader(operation.payload)
    match operation.kind:
        case Kind.NOTE:
            return 0
        case Kind.SET_VALUES:
            return _values_gas(payload)
        case Kind.BIND:
            payload.take(28)
            return 6 * _NEW_SLOT + (_BYTE_VALIDATED + _BYTE_STORED) * len(payload.sized())
        case Kind.RECHECK:
            largest = sorted(sizes.get(payload.address(), ()), reverse=True)
            return 2 * _OLD_SLOT + sum(map(_recheck_gas, largest[: payload.number(2)]))
        case Kind.SET_TARGET | Kind.FREEZE | Kind.THAW | Kind.HOLD | Kind.RELEASE:
            return 2 * _NEW_SLOT + 7_000 * len(sizes.get(payload.address(), ()))
        case _:
            return 3 * _NEW_SLOT


def _values_gas(payload: Reader) -> int:
    read_owner(payload)
    gas, attributes = 0, set()
    while payload:
        number, action, size = payload.number(2), payload.number(1), len(payload.sized())
        gas += 3_500
        if action == Action.SET:
            # A long string has its bytes and its length in slots of their own.
            gas += _NEW_SLOT * (1 if size < 32 else 3 + size // 32)
        elif action == Action.ADD:
            gas += _NEW_SLOT * (2 if number in attributes else 3)
        else:
            gas += _OLD_SLOT * (1 if action == Action.CLEAR else 5)
        attributes.add(number)
    return gas
