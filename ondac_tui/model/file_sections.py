"""The sections of a context file, from parsed TOML to a context. What cannot be read is left out."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, TypeVar

from ondac_tui.errors import OndacError
from ondac_tui.model.context import (
    Administration,
    Binding,
    BindingKey,
    Case,
    Context,
    Pattern,
    Policy,
    Reference,
    Target,
)
from ondac_tui.model.identity import Names, address_book, parse_identity
from ondac_tui.model.problems import Where, unknown
from ondac_tui.model.requests import CASE_KEYS
from ondac_tui.model.toml_tables import Item
from ondac_tui.model.typed_values import parse_resource_id, parse_type, read_value
from ondac_tui.model.validation import clash
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.literals import NO_NAMES
from ondac_tui.policy.schema import Declaration, Meter, Parameter
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Type, Value

Entry = TypeVar("Entry")
Entity = TypeVar("Entity")

SECTIONS = (
    *("engine", "frozen", "suspended", "administration", "names", "attributes", "state", "subjects"),
    *("resources", "meters", "policies", "targets", "bindings", "cases"),
)
_PER: tuple[Literal["subject", "context"], ...] = ("subject", "context")


class SectionReader:
    def __init__(self, chain_id: int | None) -> None:
        self._chain_id = chain_id
        self._names: Names = NO_NAMES
        self._types: dict[Scope, dict[str, Type]] = {scope: {} for scope in Scope}
        # Names whose declaration is faulty: errors in their uses would only repeat that.
        self.broken: set[str] = set()
        # Where the file holds an entry that a context knows by another key.
        self.places: dict[tuple[str, object], Where] = {}

    def context(self, root: Item) -> Context:
        self._names = names = self._read_names(root["names"])
        targets = self._named(root["targets"], self._target)
        self._names = address_book(Context(names=names, targets=targets))
        attributes = self._attributes(root["attributes"])
        return Context(
            attributes=attributes,
            state=self._values(root["state"], Scope.STATE),
            subjects=self._entities(root["subjects"], Scope.SUBJECT, self._identity),
            resources=self._entities(root["resources"], Scope.RESOURCE, parse_resource_id),
            meters=self._named(root["meters"], self._meter),
            policies=self._named(root["policies"], self._policy),
            targets=targets,
            bindings=self._bindings(root["bindings"]),
            names=names,
            cases=self._named(root["cases"], self._case),
            administration=self._administration(root["administration"]),
            engine=self._address(root["engine"]),
            frozen=self._frozen(root["frozen"]),
            suspended=self._identities(root["suspended"]),
        )

    def _identity(self, text: str) -> Address:
        return parse_identity(text, self._chain_id, self._names)

    def _address(self, item: Item) -> Address | None:
        return item.parsed(self._identity)

    def _value(self, item: Item, type: Type) -> Value | None:
        def read(each: Item, type: Type) -> Value | None:
            return each.read(lambda raw: read_value(raw, type, self._chain_id, self._names))

        if not (type.is_set and isinstance(item.raw, list)):
            return read(item, type)
        element = type.element
        values = (read(each, element) for each in item.items())
        return frozenset(v for v in values if v is not None and not isinstance(v, frozenset))

    def _number(self, item: Item) -> int | None:
        value = self._value(item, Type.UINT)
        return value if isinstance(value, int) else None

    def _named(self, table: Item, read: Callable[[Item], Entry | None]) -> dict[str, Entry]:
        entries = {}
        for name, item in table.entries():
            if (entry := read(item)) is None:
                self.broken.add(name)
            else:
                entries[name] = entry
        return entries

    def _read_names(self, table: Item) -> dict[Address, str]:
        names: dict[Address, str] = {}
        for name, address in self._named(table, self._address).items():
            if names.setdefault(address, name) != name:
                table[name].fail(f"{address} is already named {quoted(names[address])}. Keep one name.")
                self.broken.add(name)
        return names

    def _attributes(self, table: Item) -> dict[tuple[Scope, str], Declaration]:
        if table.is_given:
            table.has_keys((), tuple(Scope))
        attributes = {}
        for scope in Scope:
            for name, declaration in self._named(table[scope.value], self._declaration).items():
                attributes[scope, name] = declaration
                self._types[scope][name] = declaration.type
        return attributes

    def _declaration(self, item: Item) -> Declaration | None:
        if not isinstance(item.raw, dict):
            type = item.parsed(parse_type)
        else:
            type = item["type"].parsed(parse_type) if item.has_keys(["type"], ["default"]) else None
        return None if type is None else Declaration(type, self._value(item["default"], type))

    def _values(self, table: Item, scope: Scope) -> dict[str, Value]:
        types, values = self._types[scope], {}
        for name, item in table.entries():
            if name in types:
                value = self._value(item, types[name])
                if value is not None and value != frozenset():
                    values[name] = value
            elif name not in self.broken:
                missing = unknown(
                    f"{scope} attribute", name, types, f"Declare it under [attributes.{scope}]."
                )
                item.fail(str(missing), at_key=True)
        return values

    def _entities(
        self, table: Item, scope: Scope, parse: Callable[[str], Entity]
    ) -> dict[Entity, dict[str, Value]]:
        stored = {}
        for key, item in table.entries():
            try:
                entity = parse(key)
            except OndacError as error:
                if key not in self.broken:
                    item.fail(str(error), at_key=True)
                continue
            first = self.places.setdefault((f"{scope}s", entity), item.where)
            if first != item.where:
                message = f"{quoted(key)} is the same {scope} as {quoted(str(first[-1]))}. Keep one table."
                item.fail(message, at_key=True)
            elif values := self._values(item, scope):
                stored[entity] = values
        return stored

    def _meter(self, item: Item) -> Meter | None:
        item.has_keys(["per", "period"])
        per, period = item["per"].choice(_PER), self._number(item["period"])
        return None if per is None or period is None else Meter(per, period)

    def _policy(self, item: Item) -> Policy | None:
        keys = ("reference", "rule") if item["reference"].is_given else ("rule", "reference")
        item.has_keys(keys[:1], (keys[1], "description", "params"))
        rule, description = item["rule"].text(), item["description"].text()
        parameters, reference = (
            self._named(item["params"], self._parameter),
            self._reference(item["reference"]),
        )
        if rule is None and reference is None:
            return None
        return Policy(rule or "", description or "", parameters, reference)

    def _reference(self, item: Item) -> Reference | None:
        if not item.is_given or not item.has_keys(["source", "name"]):
            return None
        source, name = self._address(item["source"]), item["name"].name()
        return None if source is None or name is None else Reference(source, name)

    def _parameter(self, item: Item) -> Parameter | None:
        keys = ("from", "value") if item["from"].is_given else ("value", "from")
        item.has_keys(("type", keys[0]), keys[1:])
        type = item["type"].parsed(parse_type)
        if type is None:
            return None
        if not item["from"].is_given:
            value = self._value(item["value"], type)
            return None if value is None else Parameter(type, value)
        if item["value"].is_given:
            item["value"].fail("A parameter has a value or comes from the request, not both.", at_key=True)
        return Parameter(type, None) if item["from"].choice(["request"]) else None

    def _target(self, item: Item) -> Target | None:
        item.has_keys(["address", "pattern"], ["functions"])
        address, pattern = self._address(item["address"]), item["pattern"].choice(tuple(Pattern))
        functions = [each.parsed(parse_function) for each in item["functions"].items()]
        if address is None or pattern is None or None in functions:
            return None
        return Target(address, pattern, tuple(filter(None, functions)))

    def _bindings(self, table: Item) -> dict[BindingKey, Binding]:
        bindings: dict[BindingKey, Binding] = {}
        for item in table.items():
            item.has_keys(["target", "function", "policy"], ["resource", "charge"])
            target, policy = item["target"].name(), item["policy"].name()
            function, resource = item["function"].parsed(parse_function), item["resource"].text()
            charges = self._named(item["charge"], Item.text)
            if target is None or policy is None or function is None:
                continue
            binding = Binding(target, function, policy, resource or "", charges)
            if binding.key in bindings:
                item["function"].fail(clash(function, bindings[binding.key].function))
            else:
                self.places["bindings", len(bindings)] = item.where
                bindings[binding.key] = binding
        return bindings

    def _case(self, item: Item) -> Case | None:
        required = ("subject", "target", "data" if item["data"].is_given else "function", "expect")
        is_whole = item.has_keys(required, [key for key in CASE_KEYS if key not in required])
        expect = item["expect"].choice(["permit", "deny"])
        if not is_whole or expect is None:
            return None
        return Case({key: each.raw for key, each in item.entries() if key in CASE_KEYS}, expect == "permit")

    def _administration(self, item: Item) -> Administration | None:
        if not item.is_given:
            return None
        faults = len(item.faults)
        item.has_keys(["administrators", "threshold"], ["delay"])
        administrators, threshold = self._identities(item["administrators"]), self._number(item["threshold"])
        delay = self._number(item["delay"])
        if administrators is None or threshold is None or len(item.faults) > faults:
            return None
        return Administration(administrators, threshold, delay or 0)

    def _identities(self, listed: Item) -> frozenset[Address] | None:
        addresses: set[Address] = set()
        for item in listed.items():
            if (address := self._address(item)) in addresses:
                item.fail(f"{address} is listed twice. Keep one.")
            elif address is not None:
                addresses.add(address)
        return frozenset(addresses) if listed.is_given else None

    def _frozen(self, listed: Item) -> frozenset[str] | None:
        places = {name: item.where for item in listed.items() if (name := item.name()) is not None}
        self.places.update({("frozen", name): where for name, where in places.items()})
        return frozenset(places) if listed.is_given else None
