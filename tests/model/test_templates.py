"""Each template guards the minting of a real token, through the gateway."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pytest

from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.model.context import Context, Pattern, Target
from ondac_tui.model.requests import parse_request
from ondac_tui.model.rules import suggested_charges
from ondac_tui.model.templates import TEMPLATES, add_template
from ondac_tui.model.validation import validate, warnings
from ondac_tui.policy.schema import Declaration, Meter
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Type, Value
from tests.model.samples import sample
from tests.support.bindings import bind_many
from tests.support.chain import Deployed, account, advance_time, deploy_context, sender
from tests.support.node import launch

MINT = parse_function("mint(address to, uint256 amount)")
DAY = 86_400
INSIDER, OUTSIDER = 1, 2


@dataclass
class Guarded:
    chain: Deployed
    token: Address
    context: Context

    def use(self, key: str, values: Mapping[str, Value] | None = None) -> None:
        empty = Context(targets={"token": Target(self.token, Pattern.DELEGATION)})
        self.apply(bind_many(add_template(empty, key, key, values), "token", [MINT], key))

    def apply(self, context: Context) -> None:
        assert (validate(context), warnings(context)) == ([], [])
        self.chain.apply(context)
        self.context = context

    def mints(self, who: int, amount: int = 1, to: int = 0) -> bool:
        call = {"subject": str(account(who)), "target": "token", "function": "mint"}
        request = parse_request({**call, "args": [str(account(to)), amount]}, self.context)
        attempt = self.chain.client().send_request(sender(self.chain.rpc, who), self.token, request.data)
        assert not attempt.failure
        return attempt.verdict.permit

    def now(self) -> int:
        return int(self.chain.rpc.call("eth_getBlockByNumber", "pending", False)["timestamp"], 16)


@pytest.fixture(scope="module")
def guarded() -> Iterator[Guarded]:
    # Its own node, since these tests move the clock.
    node = launch()
    try:
        chain = deploy_context(node.url)
        yield Guarded(chain, chain.deploy("DemoToken", chain.gateway), Context())
    finally:
        node.stop()


def test_role(guarded: Guarded) -> None:
    guarded.use("role", {"role": "minter"})
    roles = {account(INSIDER): {"role": "minter"}, account(OUTSIDER): {"role": "auditor"}}
    guarded.apply(edits.set_values(guarded.context, Scope.SUBJECT, roles))
    assert [guarded.mints(who) for who in (INSIDER, OUTSIDER, 3)] == [True, False, False]


def test_owner(guarded: Guarded) -> None:
    guarded.use("owner", {"owner": account(INSIDER)})
    assert [guarded.mints(who) for who in (INSIDER, OUTSIDER)] == [True, False]


def test_allowlist(guarded: Guarded) -> None:
    guarded.use("allowlist", {"allowed": frozenset({account(INSIDER), account(3)})})
    assert [guarded.mints(who) for who in (INSIDER, OUTSIDER, 3)] == [True, False, True]


def test_cap(guarded: Guarded) -> None:
    guarded.use("cap", {"cap": 10})
    assert [guarded.mints(INSIDER, amount) for amount in (10, 11, 10)] == [True, False, True]


def test_daily_cap(guarded: Guarded) -> None:
    guarded.use("daily-cap", {"cap": 10})
    advance_time(guarded.chain.rpc, DAY - guarded.now() % DAY + 60)
    assert [guarded.mints(INSIDER, amount) for amount in (6, 5, 4, 1)] == [True, False, True, False]
    assert guarded.mints(OUTSIDER, 10)
    advance_time(guarded.chain.rpc, DAY)
    assert guarded.mints(INSIDER, 10)


def test_time_window(guarded: Guarded) -> None:
    guarded.use("time-window", {"opens": guarded.now() + DAY, "closes": guarded.now() + 3 * DAY})
    for is_open in (False, True, False):
        assert guarded.mints(INSIDER) == is_open
        advance_time(guarded.chain.rpc, 2 * DAY)


def test_token_holder(guarded: Guarded) -> None:
    guarded.use("cap", {"cap": 5})
    assert guarded.mints(0, 5, to=INSIDER)
    assert guarded.mints(0, 4, to=OUTSIDER)
    guarded.use("token-holder", {"token": guarded.token, "minimum": 5})
    assert [guarded.mints(who) for who in (INSIDER, OUTSIDER)] == [True, False]


def test_pause_switch(guarded: Guarded) -> None:
    guarded.use("pause-switch")
    assert guarded.mints(INSIDER)
    guarded.apply(edits.set_value(guarded.context, Scope.STATE, None, "paused", True))
    assert not guarded.mints(INSIDER)


@pytest.mark.parametrize("key", TEMPLATES)
def test_a_template_fits_a_context_that_has_what_it_needs(key: str) -> None:
    context = add_template(sample(), key, "new")
    assert validate(context) == []
    assert (context.attributes, context.meters) == (sample().attributes, sample().meters)
    assert suggested_charges(context, "new") == TEMPLATES[key].charges


def test_a_template_says_what_it_needs() -> None:
    assert TEMPLATES["daily-cap"].needs == [
        "the parameter $cap (uint)",
        "the meter daily (per subject, every 1 days)",
        "a binding that charges daily with args.amount",
        "a function with a uint argument named amount",
    ]


@pytest.mark.parametrize(
    ("key", "context"),
    [
        ("role", Context(attributes={(Scope.SUBJECT, "role"): Declaration(Type.UINT)})),
        ("daily-cap", Context(meters={"daily": Meter("context", DAY)})),
    ],
)
def test_a_template_redefines_nothing(key: str, context: Context) -> None:
    with pytest.raises(OndacError, match="The template needs"):
        add_template(context, key, "new")
