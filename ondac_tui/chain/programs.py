"""The program that a binding's text compiles to."""

from ondac_tui.model.context import Binding, Context, Pattern
from ondac_tui.model.rules import bound_rule
from ondac_tui.policy.checker import bind
from ondac_tui.policy.compiler import compile_reference, compile_rule
from ondac_tui.policy.symbols import Links


def program_for(context: Context, binding: Binding, links: Links) -> bytes:
    reference = context.policies[binding.policy].reference
    if reference is None:
        return compile_rule(bound_rule(context, binding), links)
    # The rule is fetched at each request, so its text plays no part here.
    bound = bind("true", context.schema(binding.policy, binding.function), binding.resource, binding.charges)
    sees_call = context.targets[binding.target].pattern is not Pattern.AUTHORITY
    return compile_reference(reference.source, reference.name, bound, links, sees_call=sees_call)
