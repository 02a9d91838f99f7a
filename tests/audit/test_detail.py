"""An entry is explained with the policy, the names and the values of its own time."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

import pytest

from ondac_tui.chain import identities, references
from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.model.context import Binding, Policy, Reference
from ondac_tui.policy.checker import check_rule
from ondac_tui.policy.compiler import compile_template
from ondac_tui.policy.request import Cause
from ondac_tui.policy.schema import Schema
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address
from ondac_tui.workspace.audit import AuditTrail, Filter, Kind
from ondac_tui.workspace.audit_history import policy_history, restored
from ondac_tui.workspace.opening import open_workspace
from tests.audit.scene import ADMIN, BUBBLE, CATCH, INTERN, TREASURER, Scene, offering
from tests.audit.story import HOSTILE
from tests.support.chain import account, sender
from tests.support.workspace import options_for


@contextmanager
def trail_of(scene: Scene, url: str = "") -> Iterator[AuditTrail]:
    with (
        open_workspace(options_for(url or scene.url, scene.context)) as workspace,
        AuditTrail(workspace) as trail,
    ):
        trail.forget()
        trail.sync()
        yield trail


def details(trail, tx):
    return [trail.detail(entry) for entry in trail.select(Filter(words=(f"0x{tx.hex()}",))).oldest_first()]


def clauses(detail):
    return [(clause.truth, clause.values, clause.failed) for clause in detail.clauses]


@pytest.fixture(scope="module")
def told(story):
    """The details of each act of the story."""
    with trail_of(story.scene) as trail:
        return {name: details(trail, act.tx) for name, act in story.acts.items()}


@pytest.fixture
def scene(node):
    scene = Scene(node.url, "ethr")
    with closing(scene.rpc):
        yield scene


def test_the_policy_names_and_attributes_are_those_of_the_time(told):
    (detail,) = told["no role"]
    assert (detail.entry.who, detail.entry.outcome.policy) == ("intern", "limits")
    assert (
        detail.rule == '# Treasurers, within a limit.\nsubject.role == "treasurer" and args.amount <= $limit'
    )
    assert clauses(detail) == [("false", '"intern" == "treasurer"', True), ("true", "1 <= 10", False)]
    assert detail.arguments == (("to", "intern"), ("amount", "1"))
    assert detail.caveats == ()


def test_a_change_counts_from_its_own_place_in_a_block_and_in_a_transaction(told):
    around = [*told["before, in a block"], *told["after, in a block"], *told["change in a transaction"][::2]]
    assert [detail.clauses[1].values for detail in around] == ["20 <= 10", "20 <= 9", "20 <= 9", "20 <= 8"]


def test_the_policy_under_a_change_that_was_undone_is_unknown(told):
    during, after = told["change undone"]
    assert (during.rule, during.clauses) == (None, ())
    assert "unknown" in during.caveats[0]
    assert after.clauses[1].values == "20 <= 8"


def test_a_trace_gives_the_meter_and_the_view_reply_that_the_engine_read(told):
    assert clauses(told["view says no"][0])[:2] == [("true", "0 + 6 <= 10", False), ("false", "", True)]
    # The oracle is closed today, and the meter stands at 9.
    assert clauses(told["charged again"][0])[:2] == [("true", "6 + 3 <= 10", False), ("true", "", False)]
    # The engine stopped before it asked the oracle.
    assert clauses(told["over the cap"][0])[:2] == [("false", "6 + 6 <= 10", True), ("unknown", "", False)]


def test_without_a_trace_they_are_unknown_and_never_todays(story):
    with offering(story.scene.url) as proxy, trail_of(story.scene, proxy.url) as trail:
        (capped,), (forwarded,) = (
            details(trail, story.acts[name].tx) for name in ("over the cap", "forwarded with parameters")
        )
    assert clauses(capped)[:2] == [("unknown", "unknown + 6 <= 10", True), ("unknown", "", False)]
    assert capped.clauses[0].why == "used.daily at that moment is unknown"
    assert capped.caveats[0].startswith("Inferred")
    assert clauses(forwarded) == [("true", "unknown == 7", False)]


def test_arguments_and_request_parameters_are_decoded_and_harmless(told):
    assert told["wrong parameter"][0].arguments == (("$code", "8"),)
    assert told["canCall denies"][0].arguments == (("level", "3"),)
    assert told["dirty padding"][0].arguments[0][0] == "malformed"
    assert told["dirty padding"][0].clauses[0].truth == "undefined"
    (hostile,) = told["hostile text"]
    assert HOSTILE.encode() in hostile.entry.data
    assert "[/b][red]" in hostile.entry.arguments
    assert (hostile.entry.arguments + hostile.arguments[0][1] + hostile.clauses[0].values).isprintable()


def test_a_change_has_its_signers_and_its_diff(told):
    (detail,) = told["change in a block"]
    assert detail.entry.parties == ((account(ADMIN), "admin"),)
    assert [(each.name, each.old, each.new) for each in detail.differences] == [("limits.limit", "10", "9")]
    assert [each.section for each in told["freeze"][0].differences] == ["frozen"]


def test_recorded_requests_are_distinct_and_a_case_gets_the_world_of_the_time(story):
    with trail_of(story.scene) as trail:
        recorded = trail.recorded_requests()
        (capped,) = (each for each in recorded if each.entry.tx == story.acts["over the cap"].tx)
        world = trail.world_of(capped.entry, story.scene.deployed.read().context)
        assert (world.used("daily", account(INTERN)), world.env("time")) == (6, capped.entry.time)
        assert world.view(*story.scene.call("Oracle", "open")) == bytes(32)
        trail.forget()
        with pytest.raises(OndacError, match="no longer"):
            trail.detail(capped.entry)
    assert (capped.permitted, capped.request.subject) == (False, account(INTERN))
    assert len({(repr(each.request), each.permitted) for each in recorded}) == len(recorded) > 20


def test_a_policy_has_a_history_through_its_renaming(story):
    with open_workspace(options_for(story.scene.url, story.scene.context)) as workspace:
        versions, live = policy_history(workspace, "ceilings"), workspace.snapshot.live
        assert policy_history(workspace, "limits") == versions
        assert policy_history(workspace, "unheard of") == []
    assert [(each.number, each.name, each.policy.parameters["limit"].value) for each in versions] == [
        (5, "ceilings", 500),
        (4, "ceilings", 500),
        (3, "limits", 8),
        (2, "limits", 9),
        (1, "limits", 10),
    ]
    assert versions[0].differences[0].new_rule == "args.amount < $limit"
    assert {each.signers for each in versions} == {(account(ADMIN),)}
    assert restored(live, "ceilings", versions[-1]).policies["ceilings"] == versions[-1].policy
    with pytest.raises(OndacError, match="role"):
        restored(edits.delete_attribute(live, Scope.SUBJECT, "role"), "ceilings", versions[-1])


def test_a_deleted_policy_keeps_its_history_and_a_namesake_does_not_inherit_it(scene):
    context = scene.deployed.read().context

    def rules_after(wanted):
        scene.deployed.apply(wanted)
        with open_workspace(options_for(scene.url, scene.context)) as workspace:
            return [each.policy.rule for each in policy_history(workspace, "spare")]

    assert rules_after(edits.set_policy(context, "spare", Policy("true"))) == ["true"]
    assert rules_after(context) == ["true"]
    assert rules_after(edits.set_policy(context, "spare", Policy("false"))) == ["false"]


def test_the_subject_is_the_identity_that_the_key_acted_for(scene):
    treasurer, router, registry = account(TREASURER), scene.at["Router"], scene.deployed.registry
    identities.add_delegate(sender(scene.rpc, TREASURER), registry, treasurer, router, 10**6)
    ask, link = (CATCH, scene.withdraw(1)), (BUBBLE, scene.to_context("actFor", treasurer))
    linked = scene.send(INTERN, scene.routed(ask, link, ask))
    identities.revoke_delegate(sender(scene.rpc, TREASURER), registry, treasurer, router)
    revoked = scene.send(INTERN, scene.routed(ask, (CATCH, scene.call("Managed", "set", 1))))
    scene.deployed.apply(edits.set_suspended(scene.deployed.read().context, account(INTERN), True))
    suspended = scene.send(INTERN, scene.call("Managed", "set", 1))
    with trail_of(scene) as trail:
        entries = [each.entry for tx in (linked, revoked, suspended) for each in details(trail, tx)]
    assert [(entry.key, entry.subject, entry.outcome.cause) for entry in entries] == [
        (router, router, Cause.NONE),
        (router, treasurer, Cause.NONE),
        (router, treasurer, Cause.KEY_NOT_VALID),
        (router, treasurer, Cause.KEY_NOT_VALID),
        (account(INTERN), account(INTERN), Cause.SUSPENDED),
    ]


def test_a_referenced_rule_is_shown_as_it_was_published_then(scene):
    library = scene.deployed.deploy("PolicyLibrary", account(ADMIN))

    def publish(text, enforced=""):
        template = compile_template(check_rule(enforced or text, Schema()), Schema())
        references.publish(sender(scene.rpc), library, "loans", text, template)

    publish("args.amount < 5  # first")
    context = edits.set_policy(
        scene.deployed.read().context, "loans", Policy("", reference=Reference(library, "loans"))
    )
    scene.deployed.apply(
        edits.set_binding(context, Binding("vault", parse_function("borrow(uint256 amount)"), "loans"))
    )
    borrow = scene.call("Vault", "borrow", 9)
    first = scene.send(INTERN, borrow)
    publish("args.amount < 7")
    second = scene.send(INTERN, borrow)
    publish("true", enforced="args.amount < 2")
    disguised = scene.send(INTERN, borrow)
    publish("args.amount < 100")
    with offering(scene.url) as proxy:
        for url in (proxy.url, scene.url):
            with trail_of(scene, url) as trail:
                (one,), (two,), (three,) = (details(trail, tx) for tx in (first, second, disguised))
            assert (one.rule, one.entry.outcome.clause) == ("args.amount < 5  # first", "args.amount < 5")
            assert clauses(two) == [("false", "9 < 7", True)]
    assert (three.rule, three.entry.outcome.reason) == (None, "clause 1 failed")


def test_each_step_of_a_large_change_names_the_signers(scene):
    context = scene.with_limit(3)
    many = {Address(0x1000 + number): {"role": "guest"} for number in range(700)}
    assert len(scene.deployed.apply(edits.set_values(context, Scope.SUBJECT, many)).transactions) > 1
    with trail_of(scene) as trail:
        steps = list(trail.select(Filter(frozenset({Kind.CHANGE}), words=("step",))).oldest_first())
        added = [
            each for step in steps for each in trail.detail(step).differences if each.section == "subjects"
        ]
    assert [step.outcome.reason[:7] for step in steps] == [f"step {n + 1}:" for n in range(len(steps))]
    assert {step.who for step in steps} == {"admin"}
    assert len(added) == 700
