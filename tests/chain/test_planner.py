"""Planned operations, applied by the real contract, give the wanted context and nothing else."""

from dataclasses import replace

import pytest

from ondac_tui.chain import references, steps
from ondac_tui.chain.abi import artifact
from ondac_tui.chain.operations import step_hashes
from ondac_tui.chain.planner import plan
from ondac_tui.chain.records import Question
from ondac_tui.chain.rpc import Rpc
from ondac_tui.chain.verification import inspect, mismatches
from ondac_tui.model import deciding, edits
from ondac_tui.model.context import Pattern, Policy, Reference
from ondac_tui.model.diff import diff
from ondac_tui.policy.calldata import encode_call
from ondac_tui.policy.checker import check_rule
from ondac_tui.policy.compiler import compile_template
from ondac_tui.policy.request import Cause, Request
from ondac_tui.policy.schema import Declaration
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Type
from tests.support.bindings import bind_many
from tests.support.chain import account, deploy_context, parse, sender

VAULT, OTHER = Address(0xA1 << 152), Address(0xB2 << 152)
PAY, PING = parse_function("pay(address to, uint256 amount)"), parse_function("ping()")
BASE = parse(f"""
format = 1
attributes.subject = {{ role = "string", teams = "set<string>" }}
subjects.{account(1)} = {{ role = "treasurer", teams = ["risk", "ops"] }}
subjects.{account(2)} = {{ role = "intern" }}
meters.daily = {{ per = "subject", period = "1 days" }}
names.treasurer-1 = "{account(1)}"
targets.vault = {{ address = "{VAULT}", pattern = "injection" }}
targets.other = {{ address = "{OTHER}", pattern = "injection" }}
policies.anyone.rule = "true"

[policies.payments]
rule = "# Why.\\r\\nsubject.role == 'treasurer' and args.to in $payees and args.amount <= $limit"
params.limit = {{ type = "uint", value = 10 }}
params.payees = {{ type = "set<address>", value = ["{account(9)}"] }}

[[bindings]]
target = "vault"
function = "{PAY}"
policy = "payments"
charge = {{ daily = "args.amount" }}

[[bindings]]
target = "other"
function = "{PING}"
policy = "anyone"
""")
[PAYMENT] = (each for each in BASE.bindings.values() if each.target == "vault")


@pytest.fixture
def deployed(node):
    deployed = deploy_context(Rpc(node.url))
    deployed.apply(BASE)
    return deployed


def causes(deployed, target=VAULT):
    data = encode_call(PAY, {"to": account(9), "amount": 5}) if target == VAULT else PING.selector
    questions = [Question(account(index), target, data) for index in (1, 2)]
    return [verdict.cause for verdict in deployed.client().decide(questions)]


def with_rule(context, rule):
    return edits.set_rule(context, "payments", rule)


def as_authority(context):
    context = edits.set_binding(with_rule(context, "has(subject.teams)"), replace(PAYMENT, charges={}))
    return edits.set_target(context, "vault", replace(context.targets["vault"], pattern=Pattern.AUTHORITY))


def swap_names(context):
    context = edits.rename_target(edits.rename_target(context, "vault", "spare"), "other", "vault")
    return edits.rename_target(context, "spare", "other")


CHANGES = {
    "a renamed policy": lambda c: edits.rename_policy(c, "payments", "payouts"),
    "swapped target names": swap_names,
    "a moved target": lambda c: edits.set_target(
        c, "other", replace(c.targets["other"], address=Address(7 << 99))
    ),
    "a new pattern": as_authority,
    "a retyped attribute": lambda c: edits.set_attribute(
        c, Scope.SUBJECT, "teams", Declaration(Type.UINT, 3)
    ),
    "set elements": lambda c: edits.set_value(
        c, Scope.SUBJECT, account(1), "teams", frozenset({"ops", "x" * 40})
    ),
    "a freeze": lambda c: edits.set_frozen(c, "other", True),
    "nothing left": lambda c: type(c)(frozen=frozenset()),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_and_its_undoing_both_arrive(deployed, change):
    start = deployed.read().context
    for wanted in (CHANGES[change](start), start):
        before = deployed.read().ledger
        assert inspect(before, plan(before, wanted)).alarms == ()
        deployed.apply(wanted)
        snapshot = deployed.read()
        assert diff(snapshot.context, wanted) == []
        assert (plan(snapshot.ledger, wanted), mismatches(snapshot.ledger), snapshot.alarms) == ((), {}, {})
    assert causes(deployed) == [Cause.NONE, Cause.CLAUSE_FAILED]


def test_a_new_attribute_of_an_old_name_revives_no_values(deployed):
    without = edits.delete_attribute(with_rule(BASE, "false"), Scope.SUBJECT, "role")
    deployed.apply(without)
    deployed.apply(replace(BASE, subjects=without.subjects))
    assert causes(deployed) == [Cause.CLAUSE_FAILED] * 2


def test_a_new_target_at_an_old_address_revives_no_bindings(deployed):
    without = edits.delete_target(BASE, "vault")
    deployed.apply(without)
    deployed.apply(replace(without, targets=BASE.targets))
    assert causes(deployed) == [Cause.UNBOUND] * 2


def test_a_new_policy_of_an_old_name_revives_no_payees(deployed):
    deployed.apply(edits.delete_policy(edits.delete_binding(BASE, PAYMENT.key), "payments"))
    payees = replace(BASE.policies["payments"].parameters["payees"], value=frozenset({account(8)}))
    deployed.apply(edits.set_parameter(BASE, "payments", "payees", payees))
    assert causes(deployed) == [Cause.CLAUSE_FAILED] * 2


def test_a_freeze_outlives_a_change_that_was_signed_before_it(deployed):
    proposal = deployed.draft(edits.rename_target(as_authority(BASE), "vault", "safe"), 0)
    sender(deployed.rpc).send(artifact("Context").call(deployed.address, "freeze", VAULT, account(0)))
    deployed.submit(proposal)
    assert causes(deployed) == [Cause.FROZEN] * 2


def crossed(context):
    """Half-way, with the new roles under the old rule, the intern would be let in."""
    context = edits.set_value(
        with_rule(context, 'subject.role == "payer"'), Scope.SUBJECT, account(2), "role", "treasurer"
    )
    return edits.set_value(context, Scope.SUBJECT, account(1), "role", "payer")


def run_steps(deployed, wanted, limit=None):
    """Send the steps one at a time, and yield after each."""
    proposal, contract = deployed.draft(wanted, 0), artifact("Context")
    hashes = step_hashes(proposal.steps)
    for index, step in enumerate(proposal.steps[:limit]):
        arguments = ("resume", step, hashes[index + 1])
        if index == 0:
            change, [approval] = proposal.change, proposal.approvals
            signed = [(approval.administrator, approval.key, approval.signature)]
            arguments = ("execute", (change.revision, change.expiry, change.steps), step, hashes[1], signed)
        sender(deployed.rpc).send(contract.call(deployed.address, *arguments))
        yield


def test_nothing_new_is_permitted_between_steps(deployed, monkeypatch):
    monkeypatch.setattr(steps, "STEP_GAS", 1)
    seen = [(causes(deployed), causes(deployed, OTHER)) for _ in run_steps(deployed, crossed(BASE))]
    assert len(seen) > 4
    assert [vault for vault, _ in seen] == [[Cause.HELD] * 2] * (len(seen) - 1) + [
        [Cause.NONE, Cause.CLAUSE_FAILED]
    ]
    # A target that the change does not touch stays open.
    assert all(other == [Cause.NONE] * 2 for _, other in seen)


def test_planning_again_finishes_an_interrupted_change(deployed, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(steps, "STEP_GAS", 1)
        list(run_steps(deployed, crossed(BASE), limit=3))
    ledger = deployed.read().ledger
    assert ledger.held == {"vault"}
    assert "stopped half-way" in inspect(ledger, plan(ledger, crossed(BASE))).notices[0]
    deployed.apply(crossed(BASE))
    assert causes(deployed) == [Cause.NONE, Cause.CLAUSE_FAILED]


@pytest.mark.parametrize(
    "row",
    [{"role": "x"}, {"role": "y" * 1024}, {"teams": frozenset("abcdef")}],
    ids=["short strings", "long strings", "sets"],
)
def test_a_full_step_uses_no_more_gas_than_it_was_planned_for(deployed, row):
    count = 20 if len(row.get("role", "")) > 1 else 450 if "role" in row else 60
    # Equal long strings are stored once, so each subject gets its own.
    subjects = {
        Address(2**159 + n): {
            name: f"{n}{value}"[:1024] if isinstance(value, str) else value for name, value in row.items()
        }
        for n in range(count)
    }
    used = [
        int(deployed.rpc.call("eth_getBlockByNumber", "latest", False)["gasUsed"], 16)
        for _ in run_steps(deployed, replace(BASE, subjects=subjects))
    ]
    assert len(used) > 1
    assert 0.7 * steps.STEP_GAS < max(used) <= steps.STEP_GAS


def test_a_new_engine_rechecks_a_large_target_in_parts(deployed):
    context = edits.set_policy(BASE, "long", Policy(" or ".join(f"args.n == {n}" for n in range(40))))
    functions = [parse_function(f"f{n}(uint256 n)") for n in range(130)]
    context = bind_many(context, "vault", functions, "long")
    deployed.apply(context)
    engine = deployed.deploy("Engine")
    assert len(deployed.apply(edits.set_engine(context, engine)).transactions) > 1
    assert plan(deployed.read().ledger, context) == ()
    questions = [Question(account(1), VAULT, each.selector + bytes(32)) for each in functions]
    assert all(verdict.permit for verdict in deployed.client().decide(questions))
    # Every one of them now asks the new engine.
    deployed.rpc.call("anvil_setCode", engine.hex, "0x")
    assert {verdict.cause for verdict in deployed.client().decide(questions)} == {Cause.BROKEN_ENGINE}


def test_a_referenced_rule_cannot_read_the_call_of_an_authority_target(deployed):
    library, schema = deployed.deploy("PolicyLibrary", account(0)), BASE.schema("anyone", PING)
    context = edits.set_policy(BASE, "anyone", Policy("", reference=Reference(library, "rule")))
    deployed.apply(
        edits.set_target(context, "other", replace(BASE.targets["other"], pattern=Pattern.AUTHORITY))
    )
    for rule, cause in [("env.chain > 0", Cause.NONE), ("env.value == 0", Cause.BROKEN_REFERENCE)]:
        template = compile_template(check_rule(rule, schema), schema)
        references.publish(sender(deployed.rpc), library, "rule", rule, template)
        context = deployed.read().context
        world = deciding.ContextWorld(context, {"chain": 1})
        local = deciding.decide(context, Request(account(1), OTHER, PING.selector), world)
        assert [local.cause, *causes(deployed, OTHER)] == [cause] * 3
