"""Gas is deterministic, so a rise is a fault. After a real gain, lower the figure in `gas_snapshot.json`."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks import gas_workload as workload
from ondac_tui.chain.rpc import Rpc
from ondac_tui.model import edits
from ondac_tui.model.context import Pattern, Policy
from ondac_tui.model.deciding import ContextWorld
from ondac_tui.model.rules import bound_rule
from ondac_tui.policy.gas import estimate_gas
from ondac_tui.policy.request import Request
from ondac_tui.policy.schema import Declaration, Meter, Parameter
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Type
from tests.support.chain import account

SNAPSHOT = json.loads(Path(__file__).with_name("gas_snapshot.json").read_text())
TARGETS = {"role": 13_300, "limit": 16_000, "rich": 28_000, "tune": 70_000, "rule": 125_000, "grant": 75_000}
REQUESTS = ("role", "limit", "rich")
# A zero byte in a signature, an address or an expiry is 12 gas cheaper than another, and those vary.
CALL_DATA_NOISE = 120
TREASURER = account(workload.TREASURER)


@pytest.mark.parametrize("setting", SNAPSHOT)
def test_gas_does_not_rise(node, setting):
    pattern, identity = setting.split()
    measured = workload.measure(Rpc(node.url), Pattern(pattern), identity)
    for case, gas in measured.items():
        noise = 0 if pattern == "injection" and case in REQUESTS else CALL_DATA_NOISE
        assert gas <= SNAPSHOT[setting][case] + noise, measured


def test_the_snapshot_meets_the_targets():
    base = SNAPSHOT["injection pkh"]
    assert all(base[case] + CALL_DATA_NOISE <= target for case, target in TARGETS.items())
    for case in REQUESTS:
        assert SNAPSHOT["injection ethr"][case] - base[case] <= 8_500
        assert SNAPSHOT["delegation pkh"][case] - base[case] <= 10_000


def test_membership_costs_the_same_in_a_large_set(node):
    vault, gas = workload.GuardedVault(Rpc(node.url), Pattern.INJECTION, "pkh"), set()
    for size in (1, 400):
        payees = frozenset([workload.PAYEES[-1], *map(Address, range(1, size))])
        policy = Policy("args.to in $payees", parameters={"payees": Parameter(Type.ADDRESS_SET, payees)})
        vault.change(edits.set_policy(vault.context, "withdrawals", policy))
        gas.add(vault.overhead())
    assert len(gas) == 1


ESTIMATED = [
    "true",
    *workload.RULES.values(),
    'subject.role == "admin" or subject.role == "auditor" or subject.role == "treasurer"',
    'args.amount > 0 or subject.role == "admin"',
    '"risk" in subject.teams and not args.to.banned',
    'subset({"risk", "ops"}, subject.teams) and has(subject.role)',
    "subset(subject.teams, resource.teams) and resource.owner == subject",
    'subject.role ++ "/x" == "treasurer/x"',
    "used.daily + args.amount * 2 - 1 <= $limit",
    " and ".join(f"args.amount != {n}" for n in range(20)),
    " or ".join(f"(args.amount == {n} and env.time > {n % 97})" for n in (*range(30), workload.AMOUNT)),
]


@pytest.mark.parametrize(("pattern", "identity"), [(Pattern.INJECTION, "pkh"), (Pattern.DELEGATION, "ethr")])
def test_the_estimate_is_within_a_tenth_of_the_receipt(node, pattern, identity):
    vault = workload.GuardedVault(Rpc(node.url), pattern, identity)
    teams = frozenset({"risk", "ops"})
    vault.context = replace(
        vault.context,
        attributes={
            **vault.context.attributes,
            (Scope.SUBJECT, "teams"): Declaration(Type.STRING_SET),
            (Scope.SUBJECT, "banned"): Declaration(Type.BOOL, False),
            (Scope.RESOURCE, "teams"): Declaration(Type.STRING_SET),
            (Scope.RESOURCE, "owner"): Declaration(Type.ADDRESS),
        },
        subjects={TREASURER: {"role": "treasurer", "teams": teams}},
        resources={vault.vault: {"teams": teams, "owner": TREASURER}},
        meters={"daily": Meter("subject", 2**39)},
    )
    request = Request(TREASURER, vault.vault, workload.withdrawal(vault.vault).data)

    def compare(used=0):
        [binding] = vault.context.bindings.values()
        world = ContextWorld(vault.context, used=lambda *_: used, views=lambda *_: (1).to_bytes(32))
        bound = bound_rule(vault.context, binding)
        estimate = estimate_gas(
            bound, request, world, gateway=pattern == "delegation", ethr=identity == "ethr"
        )
        return estimate, vault.overhead()

    pairs = {}
    for rule in ESTIMATED:
        vault.set_rule(rule)
        pairs[rule[-70:]] = compare()
    [binding] = vault.context.bindings.values()
    vault.context = edits.set_binding(vault.context, replace(binding, charges={"daily": "args.amount"}))
    vault.set_rule("used.daily + args.amount <= $limit")
    pairs |= {"first charge": compare(), "second charge": compare(used=workload.AMOUNT)}
    assert not {rule: pair for rule, pair in pairs.items() if abs(pair[0] - pair[1]) > pair[1] / 10}
