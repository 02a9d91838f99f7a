"""What a context holds under its ids, and the JSON words that describe each thing in its operation.

The contract does not read the words, so they can be anything. Words that make no sense never stop a
replay: the thing gets a name made from its id, and checking programs against their text shows the rest.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ondac_tui.chain.operations import words
from ondac_tui.errors import OndacError
from ondac_tui.model.context import Binding, Case, Pattern, Policy, Reference, Target
from ondac_tui.policy.function import Function
from ondac_tui.policy.limits import MAX_METER_PERIOD, MAX_UINT
from ondac_tui.policy.opcodes import name_word
from ondac_tui.policy.schema import Meter, Parameter
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Type, Value

T = TypeVar("T")

# All that reading words of the wrong shape can raise.
UNREADABLE = (ValueError, TypeError, KeyError, RecursionError, OndacError)
PATTERN_CODES = {pattern: code for code, pattern in enumerate(Pattern, 1)}


@dataclass(frozen=True, slots=True)
class DeclarationRecord:
    """An attribute, a meter, or the nameless set behind a policy's parameter."""

    scope: Scope
    # None for a meter.
    type: Type | None
    name: str = ""
    default: Value | None = None
    meter: Meter | None = None


@dataclass(frozen=True, slots=True)
class PolicyRecord:
    name: str
    # Its stored sets are empty here: their elements lie under the ids in `sets`.
    policy: Policy
    sets: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class TargetRecord:
    name: str
    target: Target
    frozen: bool = False
    held: bool = False
    # After a change of engine: at most how many of its programs the new one must still validate.
    to_recheck: int = 0


@dataclass(frozen=True, slots=True)
class EntryRecord:
    policy: int
    program: bytes
    # None if the words name no function with the entry's selector.
    function: Function | None = None
    resource: str = ""
    charges: Mapping[str, str] = field(default_factory=dict)


def expect(value: object, kind: type[T]) -> T:
    if type(value) is not kind:
        raise TypeError(kind)
    if isinstance(value, str):
        # JSON can spell a lone surrogate, which nothing can print or store.
        value.encode()
    return value


def fields_of(raw: bytes) -> dict[str, Any]:
    return expect(json.loads(raw.decode()), dict)


def scalar_json(value: Value) -> bool | str:
    return value if isinstance(value, bool) else value.hex if isinstance(value, Address) else str(value)


def read_scalar(raw: object, value_type: Type) -> Value:
    if value_type is Type.BOOL:
        return expect(raw, bool)
    text = expect(raw, str)
    if value_type is Type.STRING:
        return text
    if value_type is Type.ADDRESS:
        return Address.parse(text)
    if value_type is not Type.UINT or not 0 <= int(text) <= MAX_UINT:
        raise ValueError(text)
    return int(text)


def declaration_words(record: DeclarationRecord) -> bytes:
    if record.meter:
        return words(name=record.name, per=record.meter.per, period=record.meter.period)
    return words(name=record.name, default=None if record.default is None else scalar_json(record.default))


def read_declaration(number: int, scope: Scope, value_type: Type | None, raw: bytes) -> DeclarationRecord:
    with suppress(*UNREADABLE):
        fields = fields_of(raw)
        name = expect(fields.get("name", ""), str)
        if value_type is None:
            meter = Meter(fields["per"], expect(fields["period"], int))
            if name and meter.per in ("subject", "context") and 0 < meter.period <= MAX_METER_PERIOD:
                return DeclarationRecord(scope, None, name, meter=meter)
        elif name or (value_type.is_set and scope is Scope.STATE):
            default = read_scalar(fields["default"], value_type) if "default" in fields else None
            return DeclarationRecord(scope, value_type, name, default)
    return DeclarationRecord(
        scope, value_type, f"unnamed_{number}", meter=None if value_type else Meter("context", 1)
    )


def policy_words(record: PolicyRecord) -> bytes:
    parameters: dict[str, dict[str, object]] = {}
    for name, parameter in record.policy.parameters.items():
        parameters[name] = {"type": parameter.type}
        if name in record.sets:
            parameters[name]["set"] = record.sets[name]
        elif parameter.value is not None:
            parameters[name]["value"] = scalar_json(parameter.value)
    reference = record.policy.reference
    return words(
        name=record.name,
        description=record.policy.description,
        params=parameters,
        reference=reference and [reference.source.hex, reference.name],
    )


def read_policy(number: int, rule: bytes, raw: bytes) -> PolicyRecord:
    text = rule.decode(errors="replace")
    with suppress(*UNREADABLE):
        fields = fields_of(raw)
        parameters, sets, reference = {}, {}, None
        for name, described in expect(fields.get("params", {}), dict).items():
            value_type, value = Type(expect(described, dict)["type"]), None
            if "set" in described and value_type.is_set:
                sets[name] = expect(described["set"], int)
            elif "value" in described:
                value = read_scalar(described["value"], value_type)
            parameters[expect(name, str)] = Parameter(value_type, frozenset() if name in sets else value)
        if "reference" in fields:
            source, published = expect(fields["reference"], list)
            reference = Reference(Address.parse(expect(source, str)), expect(published, str))
            # A name that no source can be asked for would keep the whole context from loading.
            name_word(reference.name)
        policy = Policy(
            "" if reference else text, expect(fields.get("description", ""), str), parameters, reference
        )
        return PolicyRecord(expect(fields["name"], str), policy, sets)
    return PolicyRecord(f"unnamed_{number}", Policy(text))


def target_words(name: str, target: Target) -> bytes:
    return words(name=name, functions=[str(function) for function in target.functions])


def read_target(address: Address, pattern: Pattern, raw: bytes) -> tuple[str, Target]:
    with suppress(*UNREADABLE):
        fields = fields_of(raw)
        functions = tuple(
            parse_function(expect(each, str)) for each in expect(fields.get("functions", []), list)
        )
        return expect(fields["name"], str), Target(address, pattern, functions)
    return f"unnamed_{address.hex[2:]}", Target(address, pattern)


def binding_words(binding: Binding) -> bytes:
    return words(function=str(binding.function), resource=binding.resource, charge=dict(binding.charges))


def read_entry(selector: bytes, policy: int, program: bytes, raw: bytes) -> EntryRecord:
    with suppress(*UNREADABLE):
        fields = fields_of(raw)
        function = parse_function(expect(fields["function"], str))
        charges = {expect(k, str): expect(v, str) for k, v in expect(fields.get("charge", {}), dict).items()}
        if function.selector == selector:
            return EntryRecord(policy, program, function, expect(fields.get("resource", ""), str), charges)
    return EntryRecord(policy, program)


def case_json(case: Case | None) -> object:
    return case and {"request": dict(case.request), "expect": case.expect}


def read_case(raw: object) -> Case:
    fields = expect(raw, dict)
    return Case(expect(fields["request"], dict), expect(fields["expect"], bool))
