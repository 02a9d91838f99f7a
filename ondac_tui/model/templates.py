"""Starting points for a new policy. Parameters start at values that admit nobody, or no amount."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.model.context import Context, Policy
from ondac_tui.model.typed_values import show_period
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.literals import show_value
from ondac_tui.policy.schema import Declaration, Meter, Parameter
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Type, Value


@dataclass(frozen=True, slots=True)
class Template:
    key: str
    title: str
    description: str
    rule: str
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    attributes: Mapping[tuple[Scope, str], Declaration] = field(default_factory=dict)
    meters: Mapping[str, Meter] = field(default_factory=dict)
    # What each binding of the policy must charge.
    charges: Mapping[str, str] = field(default_factory=dict)
    # The `uint` arguments that a bound function must have.
    arguments: tuple[str, ...] = ()

    @property
    def needs(self) -> list[str]:
        return [
            *(f"the parameter ${name} ({each.type})" for name, each in self.parameters.items()),
            *(
                f"the attribute {scope}.{name} ({_shown(each)})"
                for (scope, name), each in self.attributes.items()
            ),
            *(f"the meter {n} (per {m.per}, every {show_period(m.period)})" for n, m in self.meters.items()),
            *(f"a binding that charges {meter} with {term}" for meter, term in self.charges.items()),
            *(f"a function with a uint argument named {name}" for name in self.arguments),
        ]


def _shown(declaration: Declaration) -> str:
    default = "" if declaration.default is None else f", default {show_value(declaration.default)}"
    return f"{declaration.type}{default}"


_ZERO = Parameter(Type.UINT, 0)
_NOBODY = Parameter(Type.ADDRESS, Address(0))
_ALL = (
    Template(
        "role",
        "Role",
        "Subjects with one role",
        "subject.role == $role",
        {"role": Parameter(Type.STRING, "")},
        {(Scope.SUBJECT, "role"): Declaration(Type.STRING)},
    ),
    Template("owner", "Owner", "One account", "subject == $owner", {"owner": _NOBODY}),
    Template(
        "allowlist",
        "Allowlist",
        "The accounts on a list",
        "subject in $allowed",
        {"allowed": Parameter(Type.ADDRESS_SET, frozenset())},
    ),
    Template(
        "cap",
        "Cap",
        "Anyone, up to an amount a call",
        "args.amount <= $cap",
        {"cap": _ZERO},
        arguments=("amount",),
    ),
    Template(
        "daily-cap",
        "Daily cap",
        "Anyone, up to an amount a day (UTC) each",
        "used.daily + args.amount <= $cap",
        {"cap": _ZERO},
        meters={"daily": Meter("subject", 86_400)},
        charges={"daily": "args.amount"},
        arguments=("amount",),
    ),
    Template(
        "time-window",
        "Time window",
        "Anyone, from one moment until another",
        "$opens <= env.time and env.time < $closes",
        {"opens": _ZERO, "closes": _ZERO},
    ),
    Template(
        "token-holder",
        "Token holder",
        "Holders of an ERC-20 or ERC-721 token",
        "# A balance can be borrowed for the length of one transaction.\n"
        "$token.balanceOf(subject) >= $minimum",
        {"token": _NOBODY, "minimum": Parameter(Type.UINT, 1)},
    ),
    Template(
        "pause-switch",
        "Pause switch",
        "Anyone, while the context is not paused",
        "not state.paused",
        attributes={(Scope.STATE, "paused"): Declaration(Type.BOOL, False)},
    ),
)
TEMPLATES: Mapping[str, Template] = {template.key: template for template in _ALL}


def add_template(context: Context, key: str, name: str, values: Mapping[str, Value] | None = None) -> Context:
    """Add the policy, and the attributes and meters that it needs and the context lacks."""
    template = edits.existing(TEMPLATES, key, "template")
    if name in context.policies:
        raise OndacError(f"The policy {quoted(name)} exists already.", "Choose another name.")
    for (scope, attribute), needed in template.attributes.items():
        declared = context.attributes.get((scope, attribute))
        if declared is None:
            context = edits.set_attribute(context, scope, attribute, needed)
        elif declared.type is not needed.type:
            raise OndacError(
                f"The template needs {scope}.{attribute} as a {needed.type}, not a {declared.type}.",
                "Start from an empty policy, or rename that attribute.",
            )
    for meter, counting in template.meters.items():
        if context.meters.get(meter, counting) != counting:
            raise OndacError(
                f"The template needs the meter {quoted(meter)} per {counting.per} and every "
                f"{show_period(counting.period)}, and here it counts otherwise.",
                "Start from an empty policy, or rename that meter.",
            )
        context = edits.set_meter(context, meter, counting)
    context = edits.set_policy(
        context, name, Policy(template.rule, template.description, template.parameters)
    )
    for parameter, value in (values or {}).items():
        type = edits.existing(template.parameters, parameter, "parameter").type
        context = edits.set_parameter(context, name, parameter, Parameter(type, value))
    return context
