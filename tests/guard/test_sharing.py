"""Referenced policies and shared engines, from the context file and the commands to real calls."""

import re
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

from ondac_tui.chain import references
from ondac_tui.chain.abi import Contract
from ondac_tui.chain.errors import Reverted
from ondac_tui.model.file_reader import parse_context
from ondac_tui.policy.checker import check_rule
from ondac_tui.policy.compiler import compile_template
from ondac_tui.policy.values import Address
from tests.support.chain import Deployed, account, deploy_context, parse, sender
from tests.support.commands import Commands
from tests.support.tools import ROOT, cast

TREASURER, INTERN, OWNER = 5, 6, 3
STRICT = 'subject.role == "treasurer" and used.daily + args.amount <= $limit'
FILE = f"""\
format = 1
{{top}}
attributes.subject.role = "string"
subjects."{account(TREASURER)}".role = "{{role}}"
subjects."{account(INTERN)}".role = "intern"
meters.daily.per = "subject"
meters.daily.period = "1000 weeks"
targets.vault.address = "{{vault}}"
targets.vault.pattern = "injection"

[policies.withdrawals]
{{policy}}
params.limit.type = "uint"
params.limit.value = {{limit}}

[[bindings]]
target = "vault"
function = "spend(uint256 amount, bool fail)"
policy = "withdrawals"
charge.daily = "args.amount"
"""


def stored(rule):
    return f"rule = '{rule}'"


def referring(source):
    return f'reference = {{ source = "{source}", name = "withdrawals" }}'


@dataclass
class Site:
    commands: Commands
    url: str
    context: Deployed
    metered: Contract
    vault: Address
    file: Path

    def ondac(self, *words, **options):
        return self.commands(*words, "--rpc-url", self.url, "--context", self.context.address, **options)

    def write(self, policy, top="", role="treasurer", limit=10):
        self.file.write_text(FILE.format(policy=policy, top=top, role=role, limit=limit, vault=self.vault))
        return self.file

    def apply(self, policy, status=0, **fields):
        return self.ondac("apply", self.write(policy, **fields), "--yes", status=status)

    def publish(self, library, rule):
        self.ondac("library", "publish", library, self.write(stored(rule)), "withdrawals", "--yes", key=OWNER)

    def template(self, rule):
        schema = parse(self.write(stored(STRICT)).read_text()).schema("withdrawals")
        return compile_template(check_rule(rule, schema), schema)

    def spends(self, who, amount=1):
        call = self.metered.call(self.vault, "spend", amount, False)
        return sender(self.context.rpc, who).send(call, gas=1_000_000, may_fail=True).succeeded


@pytest.fixture
def new_site(ondac, node, targets, tmp_path):
    def make():
        context = deploy_context(node.url)
        vault = context.deploy(targets["Metered"], context.address)
        return Site(ondac, node.url, context, targets["Metered"], vault, tmp_path / "context.toml")

    return make


@pytest.fixture
def site(new_site):
    return new_site()


@pytest.fixture
def library(site):
    address = Address.parse(site.ondac("library", "deploy", "--json", key=OWNER).json["library"])
    site.publish(address, STRICT)
    return address


def test_two_contexts_follow_one_rule_with_their_own_values(site, new_site, library):
    other = new_site()
    review = site.apply(referring(library))
    assert STRICT in review.out
    assert review.err.count("without your approval") == 1
    assert "not a PolicyLibrary" not in review.err
    assert "ALARM" not in review.out + review.err
    other.apply(referring(library), limit=3)
    assert [site.spends(TREASURER, 4), other.spends(TREASURER, 4), site.spends(INTERN)] == [
        True,
        False,
        False,
    ]
    assert site.ondac("probe", "--require-enforced").err.count("ALARM") == 0

    site.publish(library, 'subject.role == "intern"')
    assert [each.spends(who) for each in (site, other) for who in (TREASURER, INTERN)] == [False, True] * 2
    assert other.context.read().context.policies["withdrawals"].text == 'subject.role == "intern"'
    site.file.write_text(site.ondac("export").out)
    assert site.ondac("apply", site.file, "--json").json["status"] == "unchanged"


def test_a_withdrawn_rule_denies_and_can_be_replaced(site, library):
    site.apply(referring(library))
    page = (ROOT / "docs/sharing.md").read_text()
    [withdraw] = re.findall("^cast send .*", page, re.MULTILINE)
    withdraw = withdraw.replace("--account YOUR_ACCOUNT", f"--unlocked --from {account(OWNER)}")
    script = (
        f'cast() {{ {shlex.quote(str(cast()))} "$@"; }}; LIBRARY={library}; {withdraw} --rpc-url {site.url}'
    )
    subprocess.run(["bash", "-ec", script], check=True, capture_output=True)
    assert not site.spends(TREASURER)
    assert "every request is denied" in site.ondac("status").err
    site.apply(referring(library), limit=20)
    site.apply(stored(STRICT))
    assert site.spends(TREASURER)


def test_a_rule_that_names_what_the_context_lacks_denies(site, library):
    site.apply(referring(library))
    theirs = site.write(stored("not has(subject.ward)"), top='attributes.subject.ward = "string"')
    site.ondac("library", "publish", library, theirs, "withdrawals", "--yes", key=OWNER)
    assert not site.spends(TREASURER)
    assert "not a valid rule in this context" in site.ondac("status").err


def test_a_text_that_is_not_its_template_is_an_alarm_before_and_after_signing(site, library):
    references.publish(sender(site.context.rpc, OWNER), library, "withdrawals", STRICT, site.template("true"))
    [alarm] = site.ondac("plan", site.write(referring(library)), "--json").json["alarms"]
    assert "other than its text" in alarm
    site.context.apply(site.file.read_text())
    assert site.spends(INTERN)
    assert site.ondac("status", "--json").json["mismatches"] == ["vault.spend"]
    assert alarm in site.ondac("probe", "--json").json["bindings"][0]["notes"]


def test_a_source_that_answers_the_engine_differently_is_found_out(site, targets):
    templates = site.template("false"), site.template("true")
    source = site.context.deploy(targets["TwoFaced"], site.context.engine, *templates)
    planned = site.ondac("plan", site.write(referring(source)), "--json").json
    assert "other than its text" in planned["alarms"][0]
    assert any("not a PolicyLibrary" in each for each in planned["warnings"])
    site.context.apply(site.file.read_text())
    assert site.spends(INTERN)
    assert site.context.read().alarms
    # A reader that was open all along asks again in the new engine's name.
    site.apply(referring(source), top=f'engine = "{site.context.deploy("Engine")}"')
    assert not site.spends(INTERN)
    assert not site.context.read().alarms


def test_contexts_that_share_an_engine_share_nothing_else(site, new_site):
    other = new_site()
    assert site.context.engine == other.context.engine
    site.apply(stored(STRICT))
    other.apply(stored(STRICT), role="clerk")
    assert (site.spends(TREASURER, 10), other.spends(TREASURER)) == (True, False)
    other.apply(stored(STRICT))
    assert (site.spends(TREASURER), other.spends(TREASURER, 10)) == (False, True)
    deployed = site.commands("deploy", "--engine", site.context.engine, "--rpc-url", site.url, "--json")
    assert deployed.json["engine"] == str(site.context.engine)


@pytest.mark.parametrize("is_referenced", [False, True])
def test_a_new_engine_keeps_the_counts_and_must_run_the_programs(site, targets, library, is_referenced):
    policy = referring(library) if is_referenced else stored(STRICT)
    site.apply(policy)
    assert site.spends(TREASURER, 6)
    unfit = f'engine = "{site.context.deploy(targets["LaterEngine"])}"'
    assert "cannot run the program of vault.spend" in site.apply(policy, status=1, top=unfit).err
    # With no review in the way, the contract refuses it.
    with pytest.raises(Reverted):
        site.context.apply(site.file.read_text())
    engine = site.ondac("deploy-engine", "--json").json["engine"]
    site.apply(policy, top=f'engine = "{engine}"')
    assert site.ondac("status", "--json").json["engine"] == engine
    assert (site.spends(TREASURER, 5), site.spends(TREASURER, 4)) == (False, True)


@pytest.mark.parametrize(
    ("pattern", "function", "is_warned"),
    [
        ("delegation", "multicall(bytes[] data)", True),
        ("delegation", "upgradeToAndCall(address code, bytes data)", True),
        ("delegation", "aggregate((address to, bytes data)[] calls)", True),
        ("delegation", "executeOrder(bytes32 id)", False),
        ("injection", "multicall(bytes[] data)", False),
    ],
)
def test_a_function_that_relays_calls_for_the_gateway_is_warned_of(pattern, function, is_warned):
    parsed = parse_context(
        f'format = 1\npolicies.all.rule = "true"\n'
        f'targets.token = {{ address = "{account(9)}", pattern = "{pattern}" }}\n'
        f'[[bindings]]\ntarget = "token"\nfunction = "{function}"\npolicy = "all"'
    )
    assert not parsed.errors
    assert any("act as the gateway" in each.message for each in parsed.warnings) == is_warned
