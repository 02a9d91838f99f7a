import json
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ondac_tui.chain import identities, proposal_file, submission
from ondac_tui.chain.proposal_file import adopt, dump, export, load, sign_offline
from ondac_tui.chain.records import State
from ondac_tui.chain.verification import inspect
from ondac_tui.errors import OndacError
from tests.support.chain import account, sender, signer
from tests.support.council import PAYEE, renamed, status


@pytest.fixture(scope="module")
def text(shared):
    return dump(export(shared.read(), shared.draft(renamed(shared), 0)))


def edited(text, **fields):
    return json.dumps(json.loads(text) | fields)


def test_a_file_is_reviewed_and_signed_offline_and_then_executed(team, text):
    file = load("\ufeff" + text.replace("\n", "\r\n"))
    assert file.base.context == team.read().context
    assert inspect(file.base, file.proposal.steps).after.context.names == {PAYEE: "payee"}
    returned = load(dump(sign_offline(sign_offline(file, signer(1)), signer(1))))
    assert len(returned.proposal.approvals) == 2
    assert team.submit(adopt(returned, team.read()), by=9).status == "applied"
    assert status(team, adopt(returned, team.read())).state is State.APPLIED


def test_a_rotated_key_names_its_administrator(team, text):
    identities.rotate(sender(team.rpc, 1), team.registry, account(1), account(7))
    with pytest.raises(OndacError, match="name that administrator"):
        sign_offline(load(text), signer(7))
    assert (
        team.submit(adopt(sign_offline(load(text), signer(7), account(1)), team.read())).status == "applied"
    )


def test_a_demo_key_does_not_sign_offline_for_a_real_chain(text):
    with pytest.raises(OndacError, match="well-known demo key"):
        sign_offline(load(edited(text, chain=1)), signer(1))


def test_a_file_that_was_never_posted_can_be_cancelled(team, text):
    change = adopt(load(text), team.read())
    submission.cancel(sender(team.rpc, 2), team.read(), change)
    assert status(team, change).state is State.CANCELLED


def test_a_later_freeze_or_change_does_not_make_the_file_a_forgery(team, text):
    submission.freeze(sender(team.rpc), team.read(), team.read().context.targets["vault"].address)
    assert status(team, adopt(load(text), team.read())).state is State.OPEN
    team.apply(renamed(team, "other"))
    assert status(team, adopt(load(text), team.read())).state is State.OVERTAKEN


def test_a_file_for_another_chain_or_context_is_named(team, text):
    with pytest.raises(OndacError, match="for chain 1, and this is chain 31337"):
        adopt(load(edited(text, chain=1)), team.read())
    with pytest.raises(OndacError, match=f"for the context {PAYEE}"):
        adopt(load(edited(text, context=str(PAYEE))), team.read())


def test_a_forged_history_is_caught_by_the_first_node(team, text):
    forged = load(text.replace(b'"vault"'.hex(), b'"petty"'.hex()))
    assert "petty" in forged.base.context.targets
    for file in (forged, replace(load(text), history=load(text).history[:1])):
        with pytest.raises(OndacError, match="history in the proposal file is not this context's"):
            adopt(file, team.read())


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"format": proposal_file.FORMAT + 1}, "has format 2"),
        ({"kind": "settings"}, "not a proposal file"),
        ({"steps": ["0x00000000"]}, "altered"),
        ({"expiry": 2**63}, "altered"),
        ({"expiry": 2**64}, "damaged"),
        ({"history": []}, "damaged"),
    ],
)
def test_a_changed_file_is_refused_by_name(text, fields, words):
    with pytest.raises(OndacError, match=words):
        load(edited(text, **fields))


def test_a_file_that_was_cut_short_is_named(text):
    with pytest.raises(OndacError, match="cut short"):
        load(text[:-40])


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    field=st.sampled_from(["format", "chain", "context", "id", "revision", "approvals", "steps", "history"]),
    value=st.recursive(
        st.none() | st.booleans() | st.integers(max_value=-1) | st.text(max_size=3),
        lambda inner: (
            st.lists(inner, min_size=1)
            | st.dictionaries(st.sampled_from(["topics", "key"]), inner, min_size=1)
        ),
        max_leaves=4,
    ).filter(lambda value: value != ""),
)
def test_nonsense_in_any_field_is_an_error_and_never_a_crash(text, field, value):
    with pytest.raises(OndacError, match="proposal file"):
        load(edited(text, **{field: value}))
