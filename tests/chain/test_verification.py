"""Changes that say one thing and do another, as a dishonest proposer would make them."""

from dataclasses import replace
from random import Random

import pytest

from ondac_tui.chain import steps
from ondac_tui.chain.ledger import Ledger, replay
from ondac_tui.chain.operations import Kind, MalformedChange, Operation, operations_in, words
from ondac_tui.chain.planner import plan
from ondac_tui.chain.references import reference_calls, references_of
from ondac_tui.chain.verification import inspect, mismatches
from ondac_tui.model import edits
from ondac_tui.model.context import Administration, Pattern, Target
from ondac_tui.model.diff import diff
from ondac_tui.policy.opcodes import sized
from ondac_tui.policy.schema import Declaration
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Type
from tests.chain.test_planner import BASE, PAY, PAYMENT, VAULT, crossed, with_rule
from tests.support.chain import account

EMPTY = Ledger.created(Address(1), [account(0)], 1, 0)
LEDGER = replay(EMPTY, plan(EMPTY, BASE))
PAYMENTS = LEDGER.policy_ids["payments"]
PERMIT_ALL = bytes.fromhex("0104020101")


def step(*operations):
    return b"".join(map(bytes, operations))


def without(kind, planned):
    steps_left = [step(*(each for each in operations_in(one) if each.kind is not kind)) for one in planned]
    return [one for one in steps_left if one]


def bind(selector, program, described=b""):
    return Operation(Kind.BIND, bytes(VAULT) + selector + PAYMENTS.to_bytes(4) + sized(program) + described)


def only_alarm(planned):
    [alarm] = inspect(LEDGER, planned).alarms
    return alarm


def test_a_program_that_is_not_its_text():
    assert "vault.pay is not the text of payments" in only_alarm([step(bind(PAY.selector, PERMIT_ALL))])


def test_a_text_that_is_not_the_program():
    assert "is not the text" in only_alarm(without(Kind.BIND, plan(LEDGER, with_rule(BASE, "false"))))


def test_a_parameter_that_is_shown_but_not_enforced():
    assert "is not the text" in only_alarm(
        [step(Operation(Kind.NOTE, words(param=[PAYMENTS, "limit", "1"])))]
    )


def test_a_binding_under_the_signature_of_another_function():
    hidden = bind(b"\x12\x34\x56\x78", PERMIT_ALL, words(function=str(PAY)))
    assert "0x12345678 that no text describes" in only_alarm([step(hidden)])


@pytest.mark.parametrize("selector", [PAY.selector, b"\x12\x34\x56\x78"])
def test_the_next_plan_repairs_a_mismatch(selector):
    tampered = LEDGER.apply(step(bind(selector, PERMIT_ALL)))
    repair = inspect(tampered, plan(tampered, tampered.context))
    assert mismatches(repair.after) == {}
    assert repair.after.program(PAYMENT.key) == LEDGER.program(PAYMENT.key)
    assert "did not match its text" in repair.notices[0]


def test_steps_that_leave_a_target_open_half_way(monkeypatch):
    monkeypatch.setattr(steps, "STEP_GAS", 1)
    honest = plan(LEDGER, crossed(BASE))
    assert inspect(LEDGER, honest).alarms == ()
    assert "vault is open in a state" in inspect(LEDGER, without(Kind.HOLD, honest)).alarms[0]
    assert "leaves vault held" in only_alarm(without(Kind.RELEASE, honest))


def test_a_door_that_is_open_for_one_step_only():
    there = plan(LEDGER, with_rule(BASE, "true"))
    back = plan(replay(LEDGER, there), BASE)
    assert diff(LEDGER.context, inspect(LEDGER, there + back).after.context) == []
    assert "After step 1, vault is open" in inspect(LEDGER, there + back).alarms[-1]


def test_an_administrator_for_one_step_only():
    visit = [
        step(Operation(kind, bytes(account(5))))
        for kind in (Kind.ADD_ADMINISTRATOR, Kind.REMOVE_ADMINISTRATOR)
    ]
    assert "administration after its first step" in inspect(LEDGER, visit).alarms[-1]


def on(kind, address):
    return Operation(kind, bytes(address))


def grant(context):
    return edits.set_value(context, Scope.SUBJECT, account(2), "role", "treasurer")


@pytest.mark.parametrize(
    ("operations", "alarm"),
    [
        ([on(Kind.SUSPEND, account(0)), on(Kind.REINSTATE, account(0))], "a suspension more than once"),
        ([on(Kind.THAW, VAULT)], "a freeze in a way that the diff does not show"),
        ([], "an empty step"),
    ],
)
def test_operations_that_leave_no_trace_in_the_diff(operations, alarm):
    assert alarm in only_alarm([step(*operations)])


def test_an_engine_that_is_replaced_and_put_back():
    there_and_back = step(on(Kind.SET_ENGINE, Address(2)), on(Kind.SET_ENGINE, Address(1)))
    detour, *unchecked = inspect(LEDGER, [there_and_back]).alarms
    assert "the engine more than once" in detour
    assert unchecked == [
        f"It can stop where {name} is still decided by the engine that it replaces."
        for name in ("other", "vault")
    ]


def test_a_grant_that_only_a_later_step_takes_back():
    [there] = plan(LEDGER, grant(BASE))
    [back] = plan(LEDGER.apply(there), BASE)
    planned = [step(on(Kind.HOLD, VAULT)) + there, back + step(on(Kind.RELEASE, VAULT))]
    assert "a value more than once" in only_alarm(planned)


def test_a_grant_of_an_attribute_that_the_change_goes_on_to_delete():
    gone = edits.delete_attribute(with_rule(BASE, "false"), Scope.SUBJECT, "role")
    assert "a declaration more than once" in only_alarm(
        [b"".join(plan(LEDGER, grant(BASE)) + plan(LEDGER, gone))]
    )


def test_an_honest_thaw_and_a_freeze_that_was_overtaken_raise_no_alarm():
    frozen = LEDGER.freeze(VAULT)
    assert inspect(frozen, plan(frozen, replace(BASE, frozen=frozenset()))).alarms == ()
    assert inspect(frozen, plan(LEDGER, replace(BASE, frozen=frozenset({"vault"})))).alarms == ()


def test_a_meter_that_is_quietly_reset():
    gone = plan(LEDGER, edits.delete_meter(edits.set_binding(BASE, replace(PAYMENT, charges={})), "daily"))
    back = plan(replay(LEDGER, gone), BASE)
    assert "resets what the meter daily" in inspect(LEDGER, [b"".join(gone + back)]).alarms[0]


def test_a_second_policy_cannot_hide_behind_a_name():
    twin = Operation(Kind.SET_POLICY, (3).to_bytes(4) + sized(b"true") + words(name="payments"))
    after = LEDGER.apply(step(twin)).context
    assert after.policies["payments"] == BASE.policies["payments"]
    assert after.policies["payments_again"].rule == "true"


@pytest.mark.parametrize("names", [{1: str(account(6))}, {1: " " + account(6).hex}, {1: "payee", 2: "payee"}])
def test_a_name_that_could_pass_for_another_address_raises_an_alarm_and_is_never_shown(names):
    naming = step(Operation(Kind.NOTE, words(names={account(key).hex: name for key, name in names.items()})))
    assert "leaves the context with an error" in only_alarm([naming])
    named = LEDGER.apply(naming)
    grant = plan(named, edits.set_value(named.context, Scope.SUBJECT, account(1), "role", "x"))
    inspection = inspect(named, grant)
    assert not inspection.alarms
    assert [each.name for each in diff(named.context, inspection.after.context)] == [f"{account(1)}.role"]


def test_a_new_engine_that_is_shown_before_it_decides(monkeypatch):
    wanted = replace(BASE, engine=Address(2))
    last = step(Operation(Kind.NOTE, words(names={account(1).hex: "payee"})))
    unchecked = without(Kind.RECHECK, plan(LEDGER, wanted))
    rechecks = without(Kind.SET_ENGINE, plan(LEDGER, wanted))
    for stalling in ([*unchecked, last], [*unchecked, *rechecks]):
        alarms = inspect(LEDGER, stalling).alarms
        assert "It can stop where vault is still decided by the engine that it replaces." in alarms
    monkeypatch.setattr(steps, "STEP_GAS", 1)
    idle = edits.set_target(wanted, "idle", Target(Address(0x1D1E), Pattern.INJECTION))
    assert not inspect(LEDGER, plan(LEDGER, idle)).alarms


def test_a_string_id_is_told_from_the_address_of_that_name():
    declared = edits.set_attribute(LEDGER.context, Scope.RESOURCE, "locked", Declaration(Type.BOOL, False))
    ledger = replay(LEDGER, plan(LEDGER, declared))
    for resource, name, notices in ((VAULT, "vault", 0), ("vault", '"vault"', 1), ("doc-1", "doc-1", 0)):
        wanted = edits.set_value(declared, Scope.RESOURCE, resource, "locked", True)
        assert [each.name for each in diff(declared, wanted)] == [f"{name}.locked"]
        assert len(inspect(ledger, plan(ledger, wanted)).notices) == notices


def test_many_suspensions_do_not_come_between_a_reinstatement_and_the_holds():
    treasurer = edits.set_value(LEDGER.context, Scope.SUBJECT, account(1), "role", "treasurer")
    council = Administration(frozenset({account(0), account(1)}), 1, 0)
    before = replace(treasurer, administration=council, suspended=frozenset({account(1)}))
    ledger = replay(LEDGER, plan(LEDGER, before))
    wanted = edits.set_value(before, Scope.SUBJECT, account(1), "role", None)
    planned = plan(ledger, replace(wanted, suspended=frozenset(Address(1000 + n) for n in range(200))))
    assert len(planned) > 1
    assert not inspect(ledger, planned).alarms


def test_damaged_operations_are_refused_or_read_but_never_crash():
    random, [whole], refused = Random(8), plan(EMPTY, BASE), 0
    for _ in range(1_500):
        damaged = bytearray(whole)
        for _ in range(random.randint(1, 3)):
            damaged[random.randrange(len(damaged))] = random.choice(b'\x00\x01\x02\x08\xff"[{19 ')
        try:
            diff(BASE, inspect(EMPTY, [bytes(damaged)]).after.context)
        except MalformedChange:
            refused += 1
    assert 100 < refused < 1_400


def redefined(**described):
    payload = PAYMENTS.to_bytes(4) + sized(b"true") + words(name="payments", **described)
    return [step(Operation(Kind.SET_POLICY, payload))]


def test_a_reference_whose_name_fills_more_than_a_word_is_not_asked_for():
    inspection = inspect(LEDGER, redefined(reference=[VAULT.hex, "n" * 33]))
    assert inspection.alarms
    assert reference_calls(references_of(inspection.after.context), None) == []


def test_a_parameters_name_cannot_run_on_into_the_program():
    program, context = inspect(LEDGER, redefined(params={"n" * 33: {"type": "bool"}})).alarms
    assert "over the limit of 32 bytes" in program
    assert "longer than 32 bytes" in context
