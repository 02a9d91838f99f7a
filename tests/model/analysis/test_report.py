import json
from dataclasses import replace

import pytest

from ondac_tui.model import edits, renames
from ondac_tui.model.analysis.report import compare_access
from ondac_tui.model.analysis.subjects import ANYONE_ELSE
from ondac_tui.model.context import Context, Policy, Reference
from ondac_tui.model.deciding import decide
from ondac_tui.model.requests import parse_request
from ondac_tui.policy.analysis import solver
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address
from tests.support.analysis_context import AUDITOR, DEPUTY, KYC, OWNER, TREASURER, VAULT, key_of, treasury

OLD = treasury()
EVERYONE = {TREASURER, DEPUTY, AUDITOR, ANYONE_ELSE}
FUNCTIONS = ("withdraw", "pay", "tip", "sweep")


def effects(new: Context, old: Context = OLD) -> dict[str, tuple[str, set[Address], set[Address]]]:
    functions = compare_access(old, new).functions
    return {e.function.name: (e.relation, {*e.impact.gaining}, {*e.impact.losing}) for e in functions}


def relations(new: Context, old: Context = OLD) -> dict[str, str]:
    return {name: effect[0] for name, effect in effects(new, old).items()}


def test_no_change_and_mere_renaming_affect_nothing() -> None:
    assert effects(treasury()) == {}
    assert effects(edits.rename_policy(edits.rename_target(OLD, "vault", "safe"), "tips", "gifts")) == {}
    assert effects(renames.rename_parameter(OLD, "withdrawals", "limit", "cap")) == {
        "withdraw": ("same", set(), set())
    }
    assert relations(treasury(("amount", "sum"))) == {"withdraw": "same", "tip": "same"}


def test_a_lower_limit_narrows() -> None:
    report = compare_access(OLD, treasury(("10 ether", "5 ether")))
    assert report.summary == "narrower: 2 subjects lose access"
    assert not report.widens


def test_a_higher_limit_widens_with_an_example_that_can_be_tried() -> None:
    new = treasury(("10 ether", "20 ether"))
    report = compare_access(OLD, new)
    [entry] = json.loads(json.dumps(report.to_json()))
    assert (entry["target"], entry["function"], entry["relation"]) == ("vault", "withdraw", "wider")
    assert entry["subjects"]["gain"] == [str(TREASURER), str(DEPUTY)]
    request = parse_request(entry["example"], new)
    assert (decide(OLD, request).permit, decide(new, request).permit) == (False, True)
    assert report.widens
    assert report.lines()[:4] == [
        "ACCESS WIDENS (wider: 2 subjects gain access, breaks 1 saved case)",
        "  ! The case `too-much` expects a denial, but is permitted.",
        "  ▲ vault.withdraw: WIDER",
        "    gain: treasurer-1, treasurer-2",
    ]


def test_granting_a_role_widens_though_the_rule_is_the_same() -> None:
    new = edits.set_value(OLD, Scope.SUBJECT, AUDITOR, "role", "treasurer")
    assert effects(new) == {"withdraw": ("same", {AUDITOR}, set())}
    assert compare_access(OLD, new).widens
    assert not compare_access(new, OLD).widens


def test_attributes_of_payees_resources_and_the_state_count() -> None:
    assert effects(edits.set_value(OLD, Scope.SUBJECT, OWNER, "verified", True)) == {
        "pay": ("same", {TREASURER}, set())
    }
    moved = edits.set_value(OLD, Scope.RESOURCE, "invoice-1", "owner", DEPUTY)
    assert effects(moved) == {"pay": ("same", {DEPUTY}, {TREASURER})}
    paused = edits.set_value(OLD, Scope.STATE, None, "paused", True)
    assert effects(OLD, paused) == {"tip": ("same", EVERYONE, set())}


def test_an_address_that_only_a_parameter_names_is_reported() -> None:
    assert effects(treasury((str(OWNER), str(KYC)))) == {"sweep": ("different", {KYC}, {OWNER})}


def test_a_new_default_widens() -> None:
    assert effects(treasury(("default = false", "default = true"))) == {"pay": ("wider", {TREASURER}, set())}


def test_suspensions() -> None:
    suspended = edits.set_suspended(OLD, DEPUTY, True)
    assert effects(suspended) == dict.fromkeys(("withdraw", "tip"), ("same", set(), {DEPUTY}))
    assert compare_access(suspended, replace(OLD, suspended=frozenset())).widens
    assert effects(OLD, suspended) == {}


def test_binding_freezing_and_thawing() -> None:
    unbound = edits.delete_binding(OLD, key_of(OLD, "sweep"))
    assert effects(unbound) == {"sweep": ("narrower", set(), {OWNER})}
    assert effects(OLD, unbound) == {"sweep": ("wider", {OWNER}, set())}
    frozen = edits.set_frozen(OLD, "vault", True)
    assert relations(frozen) == dict.fromkeys(FUNCTIONS, "narrower")
    assert relations(replace(OLD, frozen=frozenset()), frozen) == dict.fromkeys(FUNCTIONS, "wider")
    assert relations(OLD, frozen) == {}


@pytest.mark.parametrize("change", [(str(VAULT), str(KYC)), ("injection", "delegation")])
def test_another_address_or_pattern_is_another_way_in(change: tuple[str, str]) -> None:
    assert relations(treasury(change)) == dict.fromkeys(FUNCTIONS, "different")


def test_a_cap_that_is_no_longer_charged_is_wider() -> None:
    uncharged = treasury(('charge = { daily = "args.amount" }', ""))
    assert relations(uncharged) == {"tip": "wider"}
    assert relations(OLD, uncharged) == {"tip": "narrower"}
    assert relations(treasury(("1 days", "1 seconds"))) == {"tip": "different"}


def test_what_cannot_be_read_is_unknown() -> None:
    def referring(text: str | None) -> Context:
        parameters = OLD.policies["upkeep"].parameters
        return edits.set_policy(OLD, "upkeep", Policy("", "", parameters, Reference(KYC, "upkeep", text)))

    assert relations(referring(None)) == {"sweep": "unknown"}
    assert relations(referring("subject == $owner")) == {"sweep": "unknown"}
    assert relations(referring("true")) == {"sweep": "wider"}
    assert relations(referring(None), referring("true")) == {}
    assert relations(edits.set_rule(OLD, "upkeep", "subject ==")) == {"sweep": "unknown"}
    engines = edits.set_engine(OLD, KYC), edits.set_engine(OLD, OWNER)
    assert relations(*engines) == dict.fromkeys(FUNCTIONS, "unknown")
    assert compare_access(*engines).widens


def test_running_out_of_time_counts_as_widening() -> None:
    new = edits.set_value(OLD, Scope.SUBJECT, AUDITOR, "role", "treasurer")
    report = compare_access(OLD, new, impact_seconds=0)
    assert report.functions[0].impact.may_gain == (AUDITOR,)
    assert report.lines()[0].startswith("ACCESS MAY WIDEN")


def test_subjects_that_are_alike_share_one_question(monkeypatch: pytest.MonkeyPatch) -> None:
    crowd = {Address(number): {"role": ("treasurer", "clerk")[number % 2]} for number in range(1, 2_001)}
    old = edits.set_values(OLD, Scope.SUBJECT, crowd)
    questions = []
    possible = solver.Session.possible
    monkeypatch.setattr(solver.Session, "possible", lambda *asked: questions.append(1) or possible(*asked))
    rule = f'subject.role == "treasurer" and args.amount <= $limit and {KYC}.ok(subject)'
    assert len(effects(edits.set_rule(old, "withdrawals", rule), old)["withdraw"][2]) == 1_002
    assert len(questions) < 10


def test_hostile_text_reaches_no_terminal() -> None:
    new = edits.set_rule(OLD, "payments", 'args.invoice == "a\u200b[/b]"')
    assert "a\\u{200b}[/b]" in "\n".join(compare_access(OLD, new).lines())
