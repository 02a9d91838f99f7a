"""Grouping subjects and resources must change no answer: here every request is simply tried."""

import os
from dataclasses import replace
from itertools import product

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ondac_tui.model.analysis.matrix import Answer, who_can_call
from ondac_tui.model.analysis.report import compare_access
from ondac_tui.model.analysis.subjects import ANYONE_ELSE
from ondac_tui.model.context import Binding, Context, Pattern, Policy, Target
from ondac_tui.model.deciding import ContextWorld
from ondac_tui.model.rules import bound_rule
from ondac_tui.policy.calldata import encode_call
from ondac_tui.policy.evaluator import evaluate
from ondac_tui.policy.request import Request
from ondac_tui.policy.schema import Declaration
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Type

PEOPLE, VAULT, OUTSIDER = [Address(number) for number in (1, 2, 3)], Address(9), Address(10)
BINDING = Binding("vault", parse_function("pay(address to, string invoice, uint8 n)"), "p", "args.invoice")
BASE = Context(
    attributes={
        (Scope.SUBJECT, "team"): Declaration(Type.STRING),
        (Scope.SUBJECT, "verified"): Declaration(Type.BOOL, False),
        (Scope.RESOURCE, "owner"): Declaration(Type.ADDRESS),
        (Scope.RESOURCE, "team"): Declaration(Type.STRING, "a"),
        (Scope.RESOURCE, "sizes"): Declaration(Type.UINT_SET),
    },
    targets={"vault": Target(VAULT, Pattern.INJECTION)},
    bindings={BINDING.key: BINDING},
    names={address: f"subject-{address.number}" for address in PEOPLE},
)
CALLS = [
    encode_call(BINDING.function, {"to": to, "invoice": invoice, "n": n})
    for to, invoice, n in product(
        [*PEOPLE, ANYONE_ELSE, OUTSIDER], ("x", "y", "17", "none"), (0, 1, 2, 10, 99)
    )
]
ATOMS = [
    "resource.owner == subject",
    "resource.owner == args.to",
    "resource.owner.verified",
    "resource.team == subject.team",
    'resource.team in {"b", subject.team}',
    "has(resource.team)",
    "args.n in resource.sizes",
    "1 in resource.sizes",
    "subset(resource.sizes, {0, 1})",
    'subject.team == "a"',
    "args.to.verified",
    "args.to == subject",
    f"subject == {PEOPLE[0]}",
    'args.invoice == "17"',
]
MANY = frozenset(range(10, 20))

rules = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: (
        st.builds("not ({})".format, inner)
        | st.builds("({}) {} ({})".format, inner, st.sampled_from(["and", "or"]), inner)
    ),
    max_leaves=4,
)
teams = st.sampled_from("ab")
subjects = st.dictionaries(
    st.sampled_from(PEOPLE), st.fixed_dictionaries({"verified": st.booleans()}, optional={"team": teams})
)
sizes = st.sampled_from([frozenset({0}), frozenset({1, 2}), MANY | {0}, MANY | {1}])
resources = st.dictionaries(
    st.sampled_from(["x", "y", 17]),
    st.fixed_dictionaries({"owner": st.sampled_from(PEOPLE)}, optional={"team": teams, "sizes": sizes}),
)
edits = st.fixed_dictionaries(
    {},
    optional={
        "policies": rules.map(lambda rule: {"p": Policy(rule)}),
        "subjects": subjects,
        "resources": resources,
    },
)


def permitted(context: Context, subject: Address) -> set[bytes]:
    bound, world = bound_rule(context, BINDING), ContextWorld(context)
    return {
        data for data in CALLS if evaluate(bound.rule, bound, Request(subject, VAULT, data), world) is True
    }


@settings(
    max_examples=int(os.environ.get("ONDAC_ANALYSIS_PAIRS", "60")),
    derandomize=True,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(rules, subjects, resources, edits)
def test_exactly_those_who_gain_or_lose_are_listed(rule: str, people: dict, things: dict, edit: dict) -> None:
    old = replace(BASE, policies={"p": Policy(rule)}, subjects=people, resources=things)
    new = replace(old, **edit)
    before, after = ({each: permitted(side, each) for each in (*PEOPLE, ANYONE_ELSE)} for side in (old, new))
    impacts = [entry.impact for entry in compare_access(old, new).functions]
    assert {each for impact in impacts for each in impact.gaining} == {
        s for s in after if after[s] - before[s]
    }
    assert {each for impact in impacts for each in impact.losing} == {
        s for s in after if before[s] - after[s]
    }
    for subject, cell in who_can_call(new, BINDING.key).items():
        assert (cell.answer is Answer.NO) == (not after[subject])
        assert cell.answer is not Answer.YES or len(after[subject]) == len(CALLS)
