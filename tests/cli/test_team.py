import json
import signal
import subprocess
import sys

from ondac_tui.chain.abi import artifact
from ondac_tui.chain.records import Call
from ondac_tui.policy.values import Address
from tests.support.chain import advance_time, deploy_context, sender
from tests.support.node import ADDRESSES, KEYS
from tests.support.tools import cast
from tests.support.workspace import VAULT


def permits(ondac, account=5):
    asking = (
        "--subject",
        ADDRESSES[account],
        "--target",
        "vault",
        "--function",
        "withdraw",
        "--arg",
        "amount=1",
    )
    return ondac("decide", "--json", *asking).json["permit"]


def test_two_of_three_sign_with_no_shared_files(ondac, use_context, vault_file, tmp_path, monkeypatch):
    deployed = use_context(admins=3, threshold=2)
    proposed = ondac("apply", vault_file, "--yes", "--json").json
    assert proposed["status"] == "proposed"
    again = ondac("apply", vault_file, "--yes", "--json").json
    assert (again["proposal"], again["transactions"]) == (proposed["proposal"], [])
    assert "1 of 2" in ondac("execute", proposed["proposal"], "--yes", status=1).err

    monkeypatch.setenv("ONDAC_HOME", str(tmp_path / "second"))
    [listed] = ondac("proposals", "--json", key=None).json["proposals"]
    assert (listed["signed"], sorted(listed["waiting"])) == ([ADDRESSES[0]], sorted(ADDRESSES[1:3]))
    assert listed["transactions"] == proposed["transactions"]
    assert "+ policies withdrawals" in ondac("proposal", "show", listed["proposal"][:10]).out
    assert "not the key" in ondac("approve", listed["proposal"], "--yes", key=7, status=1).err
    assert ondac("approve", listed["proposal"][:10], "--yes", "--json", key=1).json["status"] == "applied"
    assert "withdrawals" in deployed.read().context.policies
    assert ondac("proposals", "--json").json["proposals"] == []


def test_a_delay_holds_a_change_and_lets_it_be_cancelled(ondac, start_node, vault_file, monkeypatch):
    node = start_node()
    deployed = deploy_context(node.url, admins=2, delay=3600)
    monkeypatch.setenv("ETH_RPC_URL", node.url)
    monkeypatch.setenv("ONDAC_CONTEXT", str(deployed.address))
    first = ondac("apply", vault_file, "--yes", "--json").json
    assert first["status"] == "scheduled"
    assert "cannot be executed yet" in ondac("execute", first["proposal"], "--yes", status=1).err
    assert ondac("cancel", first["proposal"], "--yes", "--json", key=1).json["status"] == "cancelled"
    second = ondac("apply", vault_file, "--yes", "--json").json
    advance_time(deployed.rpc, 3601)
    states = [each["state"] for each in ondac("proposals", "--all", "--json").json["proposals"]]
    assert states == ["due", "cancelled"]
    assert "cancelled" in ondac("execute", first["proposal"], "--yes", status=1).err
    assert ondac("execute", second["proposal"], "--yes", "--json", key=8).json["status"] == "applied"
    assert permits(ondac)


def test_a_proposal_travels_as_a_file_and_is_signed_with_no_node(
    ondac, use_context, vault_file, tmp_path, monkeypatch
):
    deployed = use_context(admins=3, threshold=3)
    file, block = tmp_path / "change.json", deployed.read().head.number
    ondac("proposal", "create", vault_file, file, "--yes")
    with monkeypatch.context() as offline:
        offline.delenv("ETH_RPC_URL")
        assert "+ policies withdrawals" in ondac("proposal", "sign", file, "--yes", key=1).out
    assert deployed.read().head.number == block
    posted = ondac("proposal", "import", file, "--yes", "--json", key=8).json
    assert posted["status"] == "proposed"
    ondac("proposal", "export", posted["proposal"], file)
    assert ondac("proposal", "sign", file, "--yes", "--json", key=2).json["signed"] == list(ADDRESSES[:3])
    assert ondac("proposal", "import", file, "--yes", "--json", key=8).json["status"] == "applied"


def test_wallets_approve_by_a_call_and_by_typed_data(ondac, use_context, vault_file):
    deployed = use_context(admins=3, threshold=3)
    proposal = ondac("apply", vault_file, "--yes", "--json").json["proposal"]
    assert "not an administrator" in ondac("wallet", "call", proposal, ADDRESSES[7], status=1).err
    call = ondac("wallet", "call", proposal, ADDRESSES[1], key=None)
    assert "+ policies withdrawals" in call.err
    sender(deployed.rpc, 1).send(Call(Address.parse(call.json["to"]), bytes.fromhex(call.json["data"][2:])))

    message = ondac("wallet", "typed-data", proposal, ADDRESSES[2], key=None).out
    signing = [cast(), "wallet", "sign", "--private-key", KEYS[2], "--data", message]
    signature = subprocess.run(signing, capture_output=True, text=True, check=True).stdout
    submitting = ("wallet", "submit", proposal, "--yes", "--json")
    assert "not a signature" in ondac(*submitting, ADDRESSES[1], signature, key=8, status=1).err
    assert ondac(*submitting, ADDRESSES[2], signature, key=8).json["status"] == "applied"


def test_one_freezes_the_threshold_thaws_and_an_old_export_does_not(ondac, use_context, tmp_path):
    use_context(VAULT, admins=2, threshold=2)
    ondac("export", "--output", tmp_path / "before.toml")
    assert "`vault`" in ondac("freeze", "valt", "--yes", status=1).err
    assert ondac("freeze", "vault", "--yes", "--json", key=1).json["status"] == "frozen"
    assert ondac("apply", tmp_path / "before.toml", "--yes", "--json").json["status"] == "unchanged"
    thawing = ondac("thaw", "vault", "--yes", "--json").json
    assert not permits(ondac)
    assert "thaws vault" in ondac("approve", thawing["proposal"], "--yes", key=1).err
    assert permits(ondac)


def test_rotation_and_delegation_move_a_seat(ondac, use_context, vault_file):
    use_context(identity="ethr")
    admin = f"did:ethr:0x7a69:{ADDRESSES[0]}"
    assert "Only the owner" in ondac("identity", "rotate", admin, ADDRESSES[7], "--yes", key=7, status=1).err
    ondac("identity", "rotate", admin, ADDRESSES[7], "--yes")
    ondac("identity", "delegate", admin, ADDRESSES[8], "--for", "1 day", "--yes", key=7)
    shown = ondac("identity", "show", admin, "--json").json
    assert (shown["owner"], [each["key"] for each in shown["delegates"]]) == (ADDRESSES[7], [ADDRESSES[8]])
    assert "not the key" in ondac("apply", vault_file, "--yes", status=1).err
    ondac("apply", vault_file, "--yes", key=8)

    ondac("identity", "act-for", admin, "--yes", key=8)
    assert ondac("identity", "show", ADDRESSES[8], "--json").json["acts_for"] == ADDRESSES[0]
    ondac("identity", "revoke", admin, ADDRESSES[8], "--yes", key=7)
    ondac("identity", "suspend", ADDRESSES[5], "--yes", key=8, status=1)
    ondac("identity", "suspend", ADDRESSES[5], "--yes", key=7)
    assert not permits(ondac)
    ondac("identity", "suspend", ADDRESSES[5], "--lift", "--yes", key=7)
    assert permits(ondac)


def test_pkh_has_no_keys_to_change(ondac, use_context):
    use_context()
    assert "did:pkh" in ondac("identity", "rotate", ADDRESSES[0], ADDRESSES[7], "--yes", status=1).err
    assert "did:pkh" in ondac("identity", "suspend", ADDRESSES[5], "--yes", status=1).err


def test_a_policy_is_published_referenced_and_changed_by_its_owner(ondac, use_context, vault_file, tmp_path):
    use_context()
    library = ondac("library", "deploy", "--json", key=3).json["library"]
    publishing = ("library", "publish", library, vault_file, "withdrawals", "--yes")
    assert "Only its owner" in ondac(*publishing, status=1).err
    ondac(*publishing, key=3)
    start, end = VAULT.index("rule = "), VAULT.index("params.limit")
    referring = tmp_path / "referring.toml"
    referring.write_text(
        f'{VAULT[:start]}reference = {{ source = "{library}", name = "withdrawals" }}\n{VAULT[end:]}'
    )
    applied = ondac("apply", referring, "--yes")
    assert 'subject.role == "treasurer"' in applied.out
    assert f"The owner of {library} can change the rule of `withdrawals`" in applied.err
    assert (permits(ondac, 5), permits(ondac, 6)) == (True, False)
    vault_file.write_text(VAULT.replace('== "treasurer"', '== "intern"'))
    ondac(*publishing, key=3)
    assert (permits(ondac, 5), permits(ondac, 6)) == (False, True)


def test_the_engine_changes_only_to_one_that_runs_the_programs(ondac, use_context, vault_file):
    deployed = use_context(VAULT)
    for impostor, message in ((ADDRESSES[9], "no engine"), (deployed.gateway, "cannot run")):
        vault_file.write_text(f'engine = "{impostor}"\n{VAULT}')
        assert message in ondac("apply", vault_file, "--yes", status=1).err
    engine = ondac("deploy-engine", "--json").json["engine"]
    vault_file.write_text(f'engine = "{engine}"\n{VAULT}')
    assert "not this version's engine" not in ondac("apply", vault_file, "--yes").err
    assert str(artifact("Context").read(deployed.rpc, deployed.address, "describe")["engine"]) == engine
    assert permits(ondac)

    other = "0x" + "77" * 20
    deployed.rpc.call("anvil_setCode", other, deployed.rpc.call("eth_getCode", engine, "latest") + "00")
    vault_file.write_text(f'engine = "{other}"\n{VAULT}')
    assert "not this version's engine" in ondac("apply", vault_file, "--yes").err


def test_the_sandbox_runs_alone_and_keeps_what_scripts_send(ondac, demo_home, tmp_path, monkeypatch):
    monkeypatch.setenv("ONDAC_HOME", str(demo_home))
    command = [sys.executable, "-m", "ondac_tui", "sandbox", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            facts = json.loads(process.stdout.readline())
            ondac("freeze", "vault", "--yes", "--rpc-url", facts["rpc_url"], "--context", facts["context"])
            assert "open in another" in ondac("sandbox", "--reset", status=1).err
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
    status = ondac("status", "--profile", "sandbox", "--json", key=1).json
    assert (status["frozen"], status["signs_for"]) == (["vault"], ADDRESSES[1])
    thawing = ("thaw", "vault", "--profile", "sandbox", "--account", "admin-3", "--cosign", "--yes")
    assert ondac(*thawing, "--json").json["status"] == "applied"


def test_an_overtaken_proposal_is_restaged_and_overwrites_nothing_silently(ondac, use_context, vault_file):
    use_context(VAULT, admins=2, threshold=2)

    def propose(text):
        vault_file.write_text(text)
        return ondac("apply", vault_file, "--yes", "--json").json["proposal"]

    overtaken = propose(VAULT.replace("10 ether", "3 ether").replace("intern", "clerk"))
    ondac("approve", propose(VAULT.replace("10 ether", "7 ether")), "--yes", key=1)
    assert "withdrawals.limit" in ondac("restage", overtaken, "--yes", status=1).err
    renewed = ondac("restage", overtaken, "--keep", "theirs", "--yes", "--json").json
    ondac("approve", renewed["proposal"], "--yes", key=1)
    exported = ondac("export").out
    assert "7 ether" in exported
    assert "clerk" in exported
