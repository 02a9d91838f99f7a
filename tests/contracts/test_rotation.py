"""An identity's attributes follow its current keys, in both enforcement patterns."""

from dataclasses import replace

import pytest

from ondac_tui.chain import identities
from ondac_tui.chain.abi import artifact
from ondac_tui.chain.errors import Reverted
from ondac_tui.policy.request import Cause
from ondac_tui.policy.values import Address
from tests.support.chain import account, advance_time, sender
from tests.support.council import TREASURER, received, request

NEW_KEY = 7
IDENTITY = account(TREASURER)

pytestmark = pytest.mark.parametrize("target", ["vault", "token"])


def cause(team, target, key):
    """Why a real request was denied, checked against whether it paid."""
    before = received(team, target)
    verdict = request(team, target, key).verdict
    assert received(team, target) - before == verdict.permit
    return verdict.cause


def delegate(team, seconds=1_000):
    identities.add_delegate(sender(team.rpc, TREASURER), team.registry, IDENTITY, account(NEW_KEY), seconds)
    identities.act_for(sender(team.rpc, NEW_KEY), team.address, IDENTITY)


def test_after_a_rotation_the_new_key_has_everything_and_the_old_key_nothing(team, target):
    assert cause(team, target, TREASURER) is Cause.NONE
    identities.rotate(sender(team.rpc, TREASURER), team.registry, IDENTITY, account(NEW_KEY))
    assert cause(team, target, TREASURER) is Cause.KEY_NOT_VALID
    assert cause(team, target, NEW_KEY) is Cause.CLAUSE_FAILED
    identities.act_for(sender(team.rpc, NEW_KEY), team.address, IDENTITY)
    assert cause(team, target, NEW_KEY) is Cause.NONE
    assert team.client().used([("daily", IDENTITY)]) == [2 if target == "vault" else 0]
    identities.rotate(sender(team.rpc, NEW_KEY), team.registry, IDENTITY, account(8))
    assert cause(team, target, NEW_KEY) is Cause.KEY_NOT_VALID


def test_a_delegate_acts_until_it_expires(team, target):
    delegate(team)
    assert cause(team, target, NEW_KEY) is cause(team, target, TREASURER) is Cause.NONE
    advance_time(team.rpc, 1_001)
    assert cause(team, target, NEW_KEY) is Cause.KEY_NOT_VALID


def test_a_delegate_acts_until_it_is_revoked(team, target):
    delegate(team)
    identities.revoke_delegate(sender(team.rpc, TREASURER), team.registry, IDENTITY, account(NEW_KEY))
    assert cause(team, target, NEW_KEY) is Cause.KEY_NOT_VALID


def test_a_key_that_only_verifies_cannot_act(team, target):
    arguments = IDENTITY, b"veriKey".ljust(32, b"\0"), account(NEW_KEY), 1_000
    sender(team.rpc, TREASURER).send(
        artifact("EthereumDIDRegistry").call(team.registry, "addDelegate", *arguments)
    )
    with pytest.raises(Reverted, match="neither the owner nor a sigAuth delegate"):
        identities.act_for(sender(team.rpc, NEW_KEY), team.address, IDENTITY)
    assert cause(team, target, NEW_KEY) is Cause.CLAUSE_FAILED


def test_naming_someone_as_a_delegate_does_not_change_who_they_are(team, target):
    identities.add_delegate(sender(team.rpc, 9), team.registry, account(9), IDENTITY, 1_000)
    assert cause(team, target, TREASURER) is Cause.NONE


def test_a_deactivated_identity_works_until_it_is_suspended(team, target):
    delegate(team)
    deactivation = artifact("EthereumDIDRegistry").call(team.registry, "changeOwner", IDENTITY, Address(0))
    sender(team.rpc, TREASURER).send(deactivation)
    assert identities.resolve(team.rpc, team.registry, [IDENTITY])[0].deactivated
    assert cause(team, target, TREASURER) is Cause.NONE
    team.apply(replace(team.read().context, suspended=frozenset({IDENTITY})))
    assert cause(team, target, TREASURER) is cause(team, target, NEW_KEY) is Cause.SUSPENDED
    team.apply(replace(team.read().context, suspended=frozenset()))
    assert cause(team, target, TREASURER) is Cause.NONE
