"""The request that a policy is previewed with. A policy that is not bound yet gets a stand-in function."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace

from ondac_tui.errors import OndacError
from ondac_tui.model.context import Binding, BindingKey, Context, Pattern, Target
from ondac_tui.model.requests import binding_for, functions_of, parse_request, request_json, target_at
from ondac_tui.model.rules import bindings_of, unbound_rule
from ondac_tui.model.sample_request import sample_request
from ondac_tui.policy.calldata import decode_call, encode_call
from ondac_tui.policy.function import Function, Input
from ondac_tui.policy.request import Request
from ondac_tui.policy.syntax import Argument, walk
from ondac_tui.policy.values import Address, Type
from ondac_tui.workspace.workspace import Workspace

# No real target's name can end in a space.
_STAND_IN = "any target "
_STAND_IN_TARGET = Target(Address(2**160 - 1), Pattern.INJECTION)


@dataclass(frozen=True)
class Trial:
    # The candidate context, with `binding` in it.
    context: Context
    binding: Binding
    request: Request
    # False where the binding is only supposed, for the sake of the preview.
    is_bound: bool

    def is_same(self, other: Trial) -> bool:
        return self.context == other.context and self.request == other.request

    @property
    def has_real_target(self) -> bool:
        return self.binding.target != _STAND_IN


def _inputs(arguments: Iterable[Argument]) -> tuple[Input, ...]:
    by_name: dict[str, list[Argument]] = {}
    for argument in arguments:
        by_name.setdefault(argument.path[0], []).append(argument)
    inputs = []
    for name, uses in sorted(by_name.items()):
        if fields := [replace(use, path=use.path[1:]) for use in uses if use.path[1:]]:
            inputs.append(Input(name, "tuple", _inputs(fields)))
        else:
            inputs.append(Input(name, "uint256" if uses[0].type in (Type.UINT, None) else str(uses[0].type)))
    return tuple(inputs)


def _supposing(context: Context, binding: Binding) -> Context:
    targets = {binding.target: _STAND_IN_TARGET, **context.targets}
    return replace(context, targets=targets, bindings={**context.bindings, binding.key: binding})


class Trials:
    """A policy keeps its request while its rule is edited, so that only the edit changes the verdict."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._requests: dict[str, Request] = {}
        self._stand_ins: dict[str, Function] = {}

    def choose(self, policy: str, request: Request) -> None:
        self._requests[policy] = request
        context = self._workspace.snapshot.staged
        if binding_for(context, request):
            self._workspace.drafts.set(f"preview:{policy}", json.dumps(request_json(request, context)))

    def forget(self, policy: str) -> None:
        self._requests.pop(policy, None)

    def trial(self, context: Context, policy: str) -> Trial:
        """Raises `OndacError` if the policy is not bound and its rule is not valid."""
        request = self._requests.get(policy) or self._remembered(context, policy)
        found = request and self._with_request(context, policy, request)
        if not found:
            bindings = bindings_of(context, policy)
            found = (
                self._sampled(context, bindings[0]) if bindings else self._stand_in(context, policy, request)
            )
        self._requests[policy] = found.request
        return found

    def _remembered(self, context: Context, policy: str) -> Request | None:
        try:
            saved = self._workspace.drafts.get(f"preview:{policy}")
            return parse_request(json.loads(saved), context) if saved else None
        except (OndacError, ValueError):
            return None

    def _with_request(self, context: Context, policy: str, request: Request) -> Trial | None:
        if binding := binding_for(context, request):
            return Trial(context, binding, request, True) if binding.policy == policy else None
        target = target_at(context, request.target)
        for function in functions_of(context, target) if target else ():
            if target and function.selector == request.data[:4]:
                binding = Binding(target, function, policy)
                return Trial(_supposing(context, binding), binding, request, False)
        return None

    def sample(self, context: Context, key: BindingKey) -> Request:
        snapshot = self._workspace.snapshot
        # In the sandbox, those whose requests can be sent for real.
        senders = self._workspace.requests.senders() if snapshot.is_sandbox else ()
        return sample_request(context, key, context.bindings[key].function, senders, snapshot.now)

    def _sampled(self, context: Context, binding: Binding) -> Trial:
        return Trial(context, binding, self.sample(context, binding.key), True)

    def _stand_in(self, context: Context, policy: str, earlier: Request | None) -> Trial:
        arguments = (node for node in walk(unbound_rule(context, policy)) if isinstance(node, Argument))
        binding = Binding(_STAND_IN, Function("call", _inputs(arguments), "payable"), policy)
        context = _supposing(context, binding)
        before, self._stand_ins[policy] = self._stand_ins.get(policy), binding.function
        if earlier and before == binding.function and earlier.target == _STAND_IN_TARGET.address:
            return Trial(context, binding, earlier, False)
        request = self.sample(context, binding.key)
        if earlier and before:
            fresh, kept = (
                decode_call(binding.function, request.data) or {},
                decode_call(before, earlier.data) or {},
            )
            same = {
                each.name: kept[each.name]
                for each in binding.function.inputs
                if kept and each in before.inputs
            }
            request = replace(
                request, subject=earlier.subject, data=encode_call(binding.function, fresh | same)
            )
        return Trial(context, binding, request, False)
