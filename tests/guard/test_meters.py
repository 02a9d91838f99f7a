"""Meters on a real chain, by both patterns that can charge one."""

import re
from dataclasses import dataclass

import pytest

from ondac_tui.chain import reverts
from ondac_tui.chain.abi import Contract, artifact
from ondac_tui.chain.errors import Reverted
from ondac_tui.chain.records import Call
from ondac_tui.chain.rpc import eth_call
from ondac_tui.model.file_reader import parse_context
from ondac_tui.policy.request import Cause
from ondac_tui.policy.values import Address
from tests.support.chain import Deployed, account, deploy_context, sender
from tests.support.node import launch
from tests.support.tools import ROOT

DAY = 86_400
FILE = """\
format = 1
meters.daily = {{ per = "{per}", period = "{period}" }}
policies.capped.rule = "used.daily + args.amount <= $cap"
policies.capped.params.cap = {{ type = "uint", value = {cap} }}
targets.injection = {{ address = "{injection}", pattern = "injection" }}
targets.delegation = {{ address = "{delegation}", pattern = "delegation" }}
""" + "".join(
    f'[[bindings]]\ntarget = "{target}"\nfunction = "{function}"\npolicy = "capped"\n'
    'charge.daily = "args.amount"\n'
    for target, function in (
        ("injection", "spend(uint256 amount, bool fail)"),
        ("injection", "peek(uint256 amount) view"),
        ("delegation", "spend(uint256 amount, bool fail)"),
    )
)
both_patterns = pytest.mark.parametrize("pattern", ["injection", "delegation"])


@dataclass
class Site:
    context: Deployed
    metered: Contract
    places: dict[str, Address]

    def apply(self, per="subject", period="1 days", cap=10):
        self.context.apply(FILE.format(per=per, period=period, cap=cap, **self.places))

    def call(self, pattern, amount, *, fail=False, method="execute"):
        data = self.metered.encode("spend", amount, fail)
        if pattern == "injection":
            return Call(self.places[pattern], data)
        return artifact("Gateway").call(self.context.gateway, method, self.places[pattern], data, b"")

    def send(self, call, who=5, at=None):
        """Mined even if it fails."""
        if at is not None:
            self.context.rpc.call("evm_setNextBlockTimestamp", at)
        return sender(self.context.rpc, who).send(call, gas=2_000_000, may_fail=True).succeeded

    def used(self, who=5):
        return self.context.client().used([("daily", account(who) if isinstance(who, int) else who)])[0]


@pytest.fixture(scope="module")
def own_node():
    """These tests move the clock."""
    node = launch()
    yield node
    node.stop()


@pytest.fixture
def site(own_node, targets):
    context = deploy_context(own_node.url)
    # Early in a day, so that no test meets midnight by chance.
    context.rpc.call("evm_setNextBlockTimestamp", (context.rpc.head().time // DAY + 1) * DAY)
    places = {
        "injection": context.deploy(targets["Metered"], context.address),
        "delegation": context.deploy(targets["Delegated"]),
    }
    made = Site(context, targets["Metered"], places)
    made.apply()
    return made


@both_patterns
def test_re_entry_cannot_overspend(site, targets, pattern):
    spender, call = site.context.deploy(targets["Spender"]), site.call(pattern, 3)
    assert site.send(targets["Spender"].call(spender, "run", call.to, call.data))
    assert targets["Spender"].read(site.context.rpc, spender, "payments") == 3
    assert site.used(spender) == 9


@both_patterns
def test_the_count_starts_again_at_the_periods_first_second(site, pattern):
    midnight = (site.context.rpc.head().time // DAY + 1) * DAY
    assert site.send(site.call(pattern, 10))
    assert not site.send(site.call(pattern, 1), at=midnight - 1)
    assert site.send(site.call(pattern, 4), at=midnight)
    assert site.used() == 4
    assert not site.send(site.call(pattern, 7))
    assert site.send(site.call(pattern, 6))


@pytest.mark.parametrize(
    ("pattern", "method"), [("injection", ""), ("delegation", "execute"), ("delegation", "tryExecute")]
)
def test_a_call_that_fails_after_its_permit_is_not_charged(site, targets, pattern, method):
    failing = site.call(pattern, 6, fail=True, method=method)
    assert not site.send(failing)
    spender = site.context.deploy(targets["Spender"])
    assert site.send(targets["Spender"].call(spender, "run", failing.to, failing.data))
    assert (site.used(), site.used(spender)) == (0, 0)
    assert site.send(site.call(pattern, 6, method=method))
    assert site.used() == 6


def test_a_denial_that_is_mined_is_not_charged(site):
    assert site.send(site.call("delegation", 11, method="tryExecute"))
    assert site.used() == 0


def test_no_other_contract_can_use_up_an_allowance(site, targets):
    context, data = site.context, site.metered.encode("spend", 10, False)
    twin = context.deploy(targets["Metered"], context.address)
    spender = context.deploy(targets["Spender"])
    enforce = artifact("Context").encode("enforceOrRevert", account(5), 0, data, b"")
    admit = artifact("Context").encode("admit", account(5), site.places["delegation"], 0, data, b"")
    assert not site.send(Call(twin, data))
    for question in (enforce, admit):
        assert site.send(targets["Spender"].call(spender, "run", context.address, question))
    # A contract that the subject calls spends its own allowance.
    assert site.send(targets["Spender"].call(spender, "run", site.places["injection"], data))
    assert (site.used(), site.used(spender)) == (0, 10)
    # Nor can a target of the other pattern ask for itself.
    method, params = eth_call(context.address, enforce, sender=site.places["delegation"])
    with pytest.raises(Reverted) as refusal:
        context.rpc.call(method, *params)
    assert reverts.denial(refusal.value.data).cause is Cause.WRONG_PATTERN


def test_targets_share_a_meter_and_subjects_do_not(site):
    assert site.send(site.call("injection", 6))
    assert not site.send(site.call("delegation", 5))
    assert site.send(site.call("delegation", 5), who=6)
    assert (site.used(5), site.used(6)) == (6, 5)


def test_a_meter_of_the_context_counts_everyone(site):
    site.apply(per="context")
    assert site.send(site.call("injection", 6), who=5)
    assert not site.send(site.call("delegation", 5), who=6)
    assert site.send(site.call("delegation", 4), who=6)
    assert site.used(7) == 10


def test_a_new_cap_keeps_the_count_and_a_new_period_does_not(site):
    assert site.send(site.call("injection", 6))
    site.apply(cap=7)
    assert not site.send(site.call("injection", 2))
    site.apply(cap=7, period="2 days")
    assert site.send(site.call("injection", 7))


def test_a_view_function_with_a_charge_cannot_be_read_by_a_contract(site):
    peek = site.metered.encode("peek", 1)
    assert site.metered.read(site.context.rpc, site.places["injection"], "peek", 1) is True
    # The engine makes its view calls by STATICCALL, as any contract would.
    guard = site.metered.encode("ondacContext")
    replies = site.context.client().probe([(site.places["injection"], each) for each in (peek, guard)])
    assert [reply is None for reply in replies] == [True, False]


def test_the_manuals_file_is_valid():
    [text] = re.findall("```toml\n(.*?)```", (ROOT / "docs/meters.md").read_text(), re.DOTALL)
    parsed = parse_context(text)
    assert (list(parsed.errors), list(parsed.warnings)) == ([], [])
