"""Edits to a context. Each returns a new one, and leaves the type-checking of rules to `validate`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from ondac_tui.errors import OndacError
from ondac_tui.model.context import Administration, Binding, BindingKey, Case, Context, Policy, Target
from ondac_tui.model.naming import check_name
from ondac_tui.model.problems import unknown
from ondac_tui.model.rules import bindings_of
from ondac_tui.model.value_checks import check_default, check_entity, check_value
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.schema import Declaration, Meter, Parameter
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, ResourceId, Value

Key = TypeVar("Key")
Entry = TypeVar("Entry")


def existing(entries: Mapping[str, Entry], name: str, kind: str) -> Entry:
    if name not in entries:
        raise unknown(kind, name, entries)
    return entries[name]


def renamed(entries: Mapping[str, Entry], old: str, new: str, kind: str) -> dict[str, Entry]:
    existing(entries, old, kind)
    check_name(new, kind)
    if new != old and new in entries:
        raise OndacError(f"The {kind} {quoted(new)} exists already.", "Choose another name.")
    return {new if name == old else name: entry for name, entry in entries.items()}


def _without(entries: Mapping[Key, Entry], key: Key) -> dict[Key, Entry]:
    rest = dict(entries)
    rest.pop(key, None)
    return rest


def _listed(bindings: list[Binding]) -> str:
    first = ", ".join(f"{binding.target}.{binding.function.name}" for binding in bindings[:3])
    return first if len(bindings) <= 3 else f"{first} and {len(bindings) - 3} more"


def set_policy(context: Context, name: str, policy: Policy) -> Context:
    check_name(name, "policy")
    return replace(context, policies={**context.policies, name: policy})


def set_rule(context: Context, name: str, text: str) -> Context:
    """A referenced policy becomes a stored one."""
    policy = existing(context.policies, name, "policy")
    return set_policy(context, name, replace(policy, rule=text, reference=None))


def rename_policy(context: Context, old: str, new: str) -> Context:
    bindings = {key: replace(b, policy=new) if b.policy == old else b for key, b in context.bindings.items()}
    return replace(context, policies=renamed(context.policies, old, new, "policy"), bindings=bindings)


def delete_policy(context: Context, name: str) -> Context:
    existing(context.policies, name, "policy")
    if bindings := bindings_of(context, name):
        raise OndacError(
            f"The policy {quoted(name)} is still bound to {_listed(bindings)}.", "Unbind it first."
        )
    return replace(context, policies=_without(context.policies, name))


def set_parameter(context: Context, policy: str, name: str, parameter: Parameter) -> Context:
    owner = existing(context.policies, policy, "policy")
    check_name(name, "parameter")
    if parameter.value is not None:
        check_value(parameter.value, parameter.type)
    return set_policy(context, policy, replace(owner, parameters={**owner.parameters, name: parameter}))


def delete_parameter(context: Context, policy: str, name: str) -> Context:
    owner = existing(context.policies, policy, "policy")
    existing(owner.parameters, name, "parameter")
    return set_policy(context, policy, replace(owner, parameters=_without(owner.parameters, name)))


def set_target(context: Context, name: str, target: Target) -> Context:
    check_name(name, "target")
    for other, known in context.targets.items():
        if other != name and known.address == target.address:
            raise OndacError(f"{target.address} is already the target {quoted(other)}.", "Edit that one.")
    return replace(context, targets={**context.targets, name: target})


def rename_target(context: Context, old: str, new: str) -> Context:
    bindings = (replace(b, target=new) if b.target == old else b for b in context.bindings.values())
    return replace(
        context,
        targets=renamed(context.targets, old, new, "target"),
        bindings={binding.key: binding for binding in bindings},
        frozen=context.frozen and frozenset(new if name == old else name for name in context.frozen),
        cases={
            name: replace(case, request={**case.request, "target": new})
            if case.request.get("target") == old
            else case
            for name, case in context.cases.items()
        },
    )


def delete_target(context: Context, name: str) -> Context:
    existing(context.targets, name, "target")
    return replace(
        context,
        targets=_without(context.targets, name),
        bindings={key: binding for key, binding in context.bindings.items() if key.target != name},
        frozen=context.frozen and context.frozen - {name},
    )


def set_binding(context: Context, binding: Binding) -> Context:
    existing(context.targets, binding.target, "target")
    existing(context.policies, binding.policy, "policy")
    before = context.bindings.get(binding.key)
    if before is not None and before.function.canonical != binding.function.canonical:
        raise OndacError(
            f"{binding.function.canonical} has the selector of {before.function.canonical}, which is bound.",
            "A contract cannot have both: unbind the one that it lacks.",
        )
    return replace(context, bindings={**context.bindings, binding.key: binding})


def delete_binding(context: Context, key: BindingKey) -> Context:
    if key not in context.bindings:
        raise OndacError(f"The function 0x{key.selector.hex()} of {quoted(key.target)} is not bound.")
    return replace(context, bindings=_without(context.bindings, key))


def declarations(context: Context, scope: Scope) -> dict[str, Declaration]:
    return {name: declared for (within, name), declared in context.attributes.items() if within is scope}


def entities(context: Context, scope: Scope) -> Mapping[Any, Mapping[str, Value]]:
    """The stored values by their owner: an address, a resource's id or, for the state, None."""
    if scope is Scope.STATE:
        return {None: context.state}
    return context.subjects if scope is Scope.SUBJECT else context.resources


def with_entities(context: Context, scope: Scope, stored: Mapping[Any, Mapping[str, Value]]) -> Context:
    if scope is Scope.STATE:
        return replace(context, state=stored.get(None, {}))
    return replace(context, subjects=stored) if scope is Scope.SUBJECT else replace(context, resources=stored)


def set_attribute(context: Context, scope: Scope, name: str, declaration: Declaration) -> Context:
    """A change of type drops the values that are stored."""
    check_name(name, "attribute")
    check_default(declaration)
    if context.attributes.get((scope, name), declaration).type is not declaration.type:
        context = _clear_attribute(context, scope, name)
    return replace(context, attributes={**context.attributes, (scope, name): declaration})


def delete_attribute(context: Context, scope: Scope, name: str) -> Context:
    existing(declarations(context, scope), name, f"{scope} attribute")
    cleared = _clear_attribute(context, scope, name)
    return replace(cleared, attributes=_without(context.attributes, (scope, name)))


def _clear_attribute(context: Context, scope: Scope, name: str) -> Context:
    owners = (entity for entity, values in entities(context, scope).items() if name in values)
    return set_values(context, scope, {entity: {name: None} for entity in owners})


def set_value(
    context: Context, scope: Scope, entity: ResourceId | None, name: str, value: Value | None
) -> Context:
    """None, or an empty set, removes the value."""
    return set_values(context, scope, {entity: {name: value}})


def set_values(context: Context, scope: Scope, changes: Mapping[Any, Mapping[str, Value | None]]) -> Context:
    declared, stored = declarations(context, scope), dict(entities(context, scope))
    for entity, changed in changes.items():
        check_entity(scope, entity)
        values = dict(stored.get(entity, {}))
        for name, value in changed.items():
            if value is None or value == frozenset():
                values.pop(name, None)
            else:
                check_value(value, existing(declared, name, f"{scope} attribute").type)
                values[name] = value
        if not values:
            stored.pop(entity, None)
        elif values != stored.get(entity):
            stored[entity] = values
    return with_entities(context, scope, stored)


def delete_entity(context: Context, scope: Scope, entity: ResourceId | None) -> Context:
    return with_entities(context, scope, _without(entities(context, scope), entity))


def set_meter(context: Context, name: str, meter: Meter) -> Context:
    check_name(name, "meter")
    return replace(context, meters={**context.meters, name: meter})


def delete_meter(context: Context, name: str) -> Context:
    existing(context.meters, name, "meter")
    if bindings := [binding for binding in context.bindings.values() if name in binding.charges]:
        raise OndacError(
            f"The meter {quoted(name)} is still charged by {_listed(bindings)}.", "Remove the charge first."
        )
    return replace(context, meters=_without(context.meters, name))


def set_name(context: Context, address: Address, name: str) -> Context:
    check_name(name, "address")
    for other, taken in context.names.items():
        if taken == name and other != address:
            raise OndacError(f"{quoted(name)} is already the name of {other}.", "Choose another name.")
    return replace(context, names={**context.names, address: name})


def delete_name(context: Context, address: Address) -> Context:
    return replace(context, names=_without(context.names, address))


def set_case(context: Context, name: str, case: Case) -> Context:
    check_name(name, "case")
    return replace(context, cases={**context.cases, name: case})


def rename_case(context: Context, old: str, new: str) -> Context:
    return replace(context, cases=renamed(context.cases, old, new, "case"))


def delete_case(context: Context, name: str) -> Context:
    existing(context.cases, name, "case")
    return replace(context, cases=_without(context.cases, name))


def set_administration(context: Context, administration: Administration) -> Context:
    return replace(context, administration=administration)


def set_engine(context: Context, engine: Address) -> Context:
    return replace(context, engine=engine)


def set_frozen(context: Context, target: str, frozen: bool) -> Context:
    existing(context.targets, target, "target")
    before = context.frozen or frozenset()
    return replace(context, frozen=before | {target} if frozen else before - {target})


def set_suspended(context: Context, identity: Address, suspended: bool) -> Context:
    before = context.suspended or frozenset()
    return replace(context, suspended=before | {identity} if suspended else before - {identity})


def completed(wanted: Context, current: Context) -> Context:
    """Fill in what a file leaves unsaid, and the referenced rules that have been read."""
    frozen = wanted.frozen
    if frozen is None and current.frozen is not None:
        # Neither a new name nor a new address thaws a target.
        addresses = {target.address for name, target in current.targets.items() if name in current.frozen}
        frozen = frozenset(
            name for name, t in wanted.targets.items() if name in current.frozen or t.address in addresses
        )
    read = {p.reference: p.reference for p in current.policies.values() if p.reference and p.text is not None}
    known = {
        name: replace(policy, reference=read[policy.reference])
        for name, policy in wanted.policies.items()
        if policy.reference and policy.text is None and policy.reference in read
    }
    return replace(
        wanted,
        policies={**wanted.policies, **known} if known else wanted.policies,
        administration=wanted.administration or current.administration,
        engine=wanted.engine or current.engine,
        frozen=frozen,
        suspended=current.suspended if wanted.suspended is None else wanted.suspended,
    )
