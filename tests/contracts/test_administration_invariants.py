"""A model of who may change what, against the real contract, over random histories.

Invariants: nothing changes without the threshold (freezes and an identity's own keys aside), and no
change leaves the threshold out of reach.
"""

from dataclasses import dataclass, replace

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from ondac_tui.chain import identities
from ondac_tui.chain.description import describe
from ondac_tui.chain.operations import Kind, Operation, step_hashes
from ondac_tui.chain.records import NO_STEP, Change, Proposal
from tests.support.chain import account, sender
from tests.support.council import approval, call, execution, private_context, refusal, undone

PEOPLE = range(5)
people = st.sampled_from(PEOPLE)
edits = st.lists(
    st.tuples(
        st.sampled_from(
            [
                Kind.ADD_ADMINISTRATOR,
                Kind.REMOVE_ADMINISTRATOR,
                Kind.SET_THRESHOLD,
                Kind.SUSPEND,
                Kind.REINSTATE,
            ]
        ),
        people,
    ),
    min_size=1,
    max_size=2,
)


@dataclass(frozen=True)
class Council:
    seats: frozenset[int] = frozenset({0, 1, 2})
    threshold: int = 2
    suspended: frozenset[int] = frozenset()

    def after(self, kind, who):
        """None if the contract must refuse it."""
        if kind is Kind.ADD_ADMINISTRATOR:
            return None if who in self.seats else replace(self, seats=self.seats | {who})
        if kind is Kind.REMOVE_ADMINISTRATOR:
            return replace(self, seats=self.seats - {who}) if who in self.seats else None
        if kind is Kind.SET_THRESHOLD:
            return replace(self, threshold=who)
        return replace(
            self, suspended=self.suspended | {who} if kind is Kind.SUSPEND else self.suspended - {who}
        )


class Administration(RuleBasedStateMachine):
    def __init__(self, shared, seen):
        super().__init__()
        self.scope = undone(shared)
        self.team, self.seen = self.scope.__enter__(), seen
        self.council, self.owner, self.delegates = Council(), {who: who for who in PEOPLE}, set()
        self.revision, self.expiry = self.team.read().description.revision, self.team.read().head.time + 10**6
        self.frozen, self.last = False, None

    def teardown(self):
        self.scope.__exit__(None, None, None)

    def speaks(self, seat, key):
        holds_key = key == self.owner[seat] or (seat, key) in self.delegates
        return seat in self.council.seats and not self.council.suspended & {seat, key} and holds_key

    def counted(self, signatures):
        spent, count = set(), 0
        for seat, key in signatures:
            if self.speaks(seat, key) and not spent & {key, self.owner[seat]}:
                spent |= {key, self.owner[seat]}
                count += 1
        return count

    def able(self, council):
        return len({self.owner[seat] for seat in council.seats - council.suspended} - council.suspended)

    def attempt(self, edits, signatures):
        operations = (
            Operation(kind, bytes([who]) if kind is Kind.SET_THRESHOLD else bytes(account(who)))
            for kind, who in edits
        )
        steps = (b"".join(map(bytes, operations)),)
        change = Proposal(Change(self.revision, self.expiry, step_hashes(steps)[0]), steps)
        given = [approval(self.team, change, key, seat) for seat, key in signatures]
        attempt, wanted = execution(self.team, change, *given), self.council
        for edit in edits:
            wanted = wanted and wanted.after(*edit)
        if self.counted(signatures) < self.council.threshold:
            expected = "BelowThreshold"
        elif wanted is None:
            expected = "InvalidAdministrator"
        else:
            expected = None if 1 <= wanted.threshold <= self.able(wanted) else "UnreachableThreshold"
        assert refusal(self.team, attempt) == expected
        self.seen.add(expected)
        if expected is None:
            sender(self.team.rpc, 9).send(attempt)
            self.council, self.revision, self.last = wanted, self.revision + 1, attempt

    @rule(edits=edits, signatures=st.lists(st.tuples(people, people), max_size=6))
    def anyone_signs_for_anyone(self, edits, signatures):
        self.attempt(edits, signatures)

    @rule(edits=edits, absent=st.sets(people, max_size=1), repeated=st.booleans())
    def the_keys_in_office_sign(self, edits, absent, repeated):
        keys = [*self.owner.items(), *sorted(self.delegates)]
        self.attempt(
            edits, [(seat, key) for seat, key in keys if seat in self.council.seats - absent] * (1 + repeated)
        )

    @rule(edits=edits, key=people)
    def one_key_signs_for_everyone(self, edits, key):
        self.attempt(edits, [(seat, key) for seat in PEOPLE])

    @precondition(lambda self: self.last is not None)
    @rule()
    def the_last_change_is_replayed(self):
        assert refusal(self.team, self.last) == "Overtaken"

    @rule(who=people, by=people)
    def a_step_is_resumed_that_nobody_approved(self, who, by):
        step = bytes(Operation(Kind.ADD_ADMINISTRATOR, bytes(account(who))))
        assert refusal(self.team, call(self.team, "resume", step, NO_STEP), by) == "WrongStep"

    @rule(identity=people, key=people)
    def a_key_is_rotated(self, identity, key):
        identities.rotate(
            sender(self.team.rpc, self.owner[identity]), self.team.registry, account(identity), account(key)
        )
        self.owner[identity] = key

    @rule(identity=people, key=people)
    def a_delegate_comes_or_goes(self, identity, key):
        arguments = (
            sender(self.team.rpc, self.owner[identity]),
            self.team.registry,
            account(identity),
            account(key),
        )
        if (identity, key) in self.delegates:
            identities.revoke_delegate(*arguments)
        else:
            identities.add_delegate(*arguments, 10**6)
        self.delegates ^= {(identity, key)}

    @rule(seat=people, key=people)
    def someone_freezes(self, seat, key):
        attempt = call(self.team, "freeze", self.team.read().context.targets["vault"].address, account(seat))
        expected = (
            "NotAdministrator" if not self.speaks(seat, key) else "AlreadyFrozen" if self.frozen else None
        )
        assert refusal(self.team, attempt, key) == expected
        if expected is None:
            sender(self.team.rpc, key).send(attempt)
            self.frozen = True

    @invariant()
    def only_approved_changes_have_happened(self):
        real = describe(self.team.rpc, self.team.address)
        assert set(real.administrators) == set(map(account, self.council.seats))
        assert (real.threshold, real.revision) == (self.council.threshold, self.revision)

    @invariant()
    def there_are_seats_enough_for_the_threshold(self):
        # Owners may still hand two seats to one key, which that key can undo.
        assert 1 <= self.council.threshold <= len(self.council.seats - self.council.suspended)


def test_nothing_changes_without_the_threshold_and_the_threshold_stays_in_reach():
    seen = set()
    options = settings(
        max_examples=20,
        stateful_step_count=20,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    with private_context() as shared:
        run_state_machine_as_test(lambda: Administration(shared, seen), settings=options)
    assert seen == {None, "BelowThreshold", "InvalidAdministrator", "UnreachableThreshold"}
