"""A context walks from one random state to the next, in steps far smaller than real ones."""

from random import Random

from ondac_tui.chain import steps
from ondac_tui.chain.planner import plan
from ondac_tui.chain.records import Question
from ondac_tui.chain.rpc import Rpc
from ondac_tui.chain.verification import inspect
from ondac_tui.model.context import Binding, Context, Pattern, Policy, Target
from ondac_tui.model.diff import diff
from ondac_tui.policy.schema import Declaration, Parameter
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Type
from tests.chain.test_planner import run_steps
from tests.support.chain import deploy_context

SUBJECTS = [Address(0x5B << 152 | n) for n in range(3)]
TARGETS = [Address(0x7A << 152 | n) for n in range(3)]
FUNCTIONS = [parse_function(f"f{n}()") for n in range(2)]
RULES = [
    "true",
    'subject.role == "a"',
    "subject in $members",
    'subject.role != "b" or state.open',
    "not has(subject.role) and subject not in $members",
]
QUESTIONS = [
    Question(who, target, each.selector) for who in SUBJECTS for target in TARGETS for each in FUNCTIONS
]


def random_context(random, engines):
    def some(items, chance=0.6):
        return [item for item in items if random.random() < chance]

    policies = {
        name: Policy(
            random.choice(RULES),
            parameters={"members": Parameter(Type.ADDRESS_SET, frozenset(some(SUBJECTS)))},
        )
        for name in ["first", *some(["second", "third"])]
    }
    targets = {
        name: Target(address, random.choice(list(Pattern)))
        for name, address in some(list(zip(random.sample("xyz", 3), TARGETS, strict=True)), 0.8)
    }
    bindings = [
        Binding(name, each, random.choice(list(policies)))
        for name in targets
        for each in some(FUNCTIONS, 0.8)
    ]
    return Context(
        attributes={
            (Scope.SUBJECT, "role"): Declaration(Type.STRING, random.choice([None, None, "a"])),
            (Scope.STATE, "open"): Declaration(Type.BOOL),
        },
        state={"open": random.random() < 0.5},
        subjects={who: {"role": random.choice("abc")} for who in some(SUBJECTS)},
        policies=policies,
        targets=targets,
        bindings={each.key: each for each in bindings},
        engine=random.choice(engines),
        frozen=frozenset(some(targets, 0.2)),
        suspended=frozenset(some(SUBJECTS, 0.2)),
    )


def test_no_step_permits_what_both_ends_deny(node, monkeypatch):
    random, deployed = Random(4), deploy_context(Rpc(node.url), "ethr")
    engines = [deployed.engine] * 3 + [deployed.deploy("Engine")]

    def permitted():
        verdicts = deployed.client().decide(QUESTIONS)
        return {question for question, verdict in zip(QUESTIONS, verdicts, strict=True) if verdict.permit}

    permits_between = 0
    for _ in range(12):
        monkeypatch.setattr(steps, "STEP_GAS", random.choice([200_000, 400_000]))
        ledger, wanted, old = deployed.read().ledger, random_context(random, engines), permitted()
        assert inspect(ledger, plan(ledger, wanted)).alarms == ()
        *between, new = (permitted() for _ in run_steps(deployed, wanted))
        assert all(each <= old | new for each in between)
        assert diff(deployed.read().context, wanted) == []
        permits_between += sum(map(len, between))
    assert permits_between > 0
