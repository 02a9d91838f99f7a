"""Renames that reach into the text of rules and charges, leaving comments and strings alone."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from ondac_tui.errors import OndacError
from ondac_tui.model.context import Binding, Context
from ondac_tui.model.edits import declarations, entities, existing, renamed, set_policy, with_entities
from ondac_tui.model.rules import bindings_of, bound_rule, unbound_rule
from ondac_tui.policy.diagnostics import RuleError, quoted
from ondac_tui.policy.syntax import Attribute, Expr, ParameterUse, Scope, Used, walk

Matcher = Callable[[Expr], bool]


def rename_parameter(context: Context, policy: str, old: str, new: str) -> Context:
    parameters = renamed(existing(context.policies, policy, "policy").parameters, old, new, "parameter")
    edited = _rewrite(context, [policy], lambda n: isinstance(n, ParameterUse) and n.name == old, old, new)
    edited = set_policy(edited, policy, replace(edited.policies[policy], parameters=parameters))
    return _still_valid(context, edited, new)


def rename_attribute(context: Context, scope: Scope, old: str, new: str) -> Context:
    renamed(declarations(context, scope), old, new, "attribute")

    def is_use(node: Expr) -> bool:
        return isinstance(node, Attribute) and (node.scope, node.name) == (scope, old)

    edited = _rewrite(context, context.policies, is_use, old, new)
    attributes = {(scope, new) if key == (scope, old) else key: d for key, d in context.attributes.items()}
    stored = {
        entity: {new if name == old else name: v for name, v in values.items()} if old in values else values
        for entity, values in entities(context, scope).items()
    }
    return _still_valid(context, with_entities(replace(edited, attributes=attributes), scope, stored), new)


def rename_meter(context: Context, old: str, new: str) -> Context:
    """On the chain this is a new meter, which starts from zero."""
    meters = renamed(context.meters, old, new, "meter")
    edited = _rewrite(context, context.policies, lambda n: isinstance(n, Used) and n.meter == old, old, new)
    bindings = {
        key: replace(b, charges=renamed(b.charges, old, new, "meter")) if old in b.charges else b
        for key, b in edited.bindings.items()
    }
    cases = dict(context.cases)
    for name, case in context.cases.items():
        if isinstance(used := case.request.get("used"), Mapping) and old in used:
            counts = {new if meter == old else meter: count for meter, count in used.items()}
            cases[name] = replace(case, request={**case.request, "used": counts})
    return _still_valid(context, replace(edited, meters=meters, bindings=bindings, cases=cases), new)


def _rewrite(context: Context, names: Iterable[str], is_use: Matcher, old: str, new: str) -> Context:
    policies, bindings = dict(context.policies), dict(context.bindings)
    for name in names:
        policy, bound_to = policies[name], bindings_of(context, name)
        texts = [policy.text or "", *(term for binding in bound_to for term in binding.charges.values())]
        if not any(old in text for text in texts):
            continue
        try:
            rules = _checked_rules(context, name, bound_to)
        except RuleError:
            raise OndacError(
                f"The policy {quoted(name)} has an error, so its uses of {quoted(old)} cannot be found.",
                "Mend it first.",
            ) from None
        text = _respell(texts[0], rules, is_use, old, new)
        if text != texts[0]:
            if policy.reference is not None:
                raise OndacError(
                    f"The policy {quoted(name)} uses {quoted(old)}, and its rule is on another contract.",
                    "Keep the name, or store the rule in this context first.",
                )
            policies[name] = replace(policy, rule=text)
        for binding in bound_to:
            amounts = bound_rule(context, binding).charges
            charges = {m: _respell(binding.charges[m], [amount], is_use, old, new) for m, amount in amounts}
            if charges != binding.charges:
                bindings[binding.key] = replace(binding, charges=charges)
    return replace(context, policies=policies, bindings=bindings)


def _checked_rules(context: Context, name: str, bound_to: list[Binding]) -> list[Expr]:
    return [bound_rule(context, binding).rule for binding in bound_to] or [unbound_rule(context, name)]


def _respell(text: str, roots: list[Expr], is_use: Matcher, old: str, new: str) -> str:
    """A use ends with the name, whatever stands before it."""
    starts = {text.rfind(old, *node.span) for root in roots for node in walk(root) if is_use(node)}
    for start in sorted(starts - {-1}, reverse=True):
        text = text[:start] + new + text[start + len(old) :]
    return text


def _still_valid(before: Context, after: Context, new: str) -> Context:
    changed = {name for name, policy in after.policies.items() if policy.rule != before.policies[name].rule}
    changed |= {b.policy for key, b in after.bindings.items() if b.charges != before.bindings[key].charges}
    # A name such as `a or true` would leave a valid rule that means something else.
    if changed and not re.fullmatch(r"\w+", new):
        raise OndacError(f"A rule cannot spell the name {quoted(new)}.", "Use letters, digits and `_`.")
    for name in sorted(changed):
        try:
            if after.policies[name].text is not None:
                _checked_rules(after, name, bindings_of(after, name))
        except RuleError as error:
            raise OndacError(
                f"The name {quoted(new)} would break the policy {quoted(name)}: {error.cause}",
                "Choose another name.",
            ) from None
    return after
