import json

import pytest
from eth_account import Account

from tests.support.node import ADDRESSES, KEYS
from tests.support.proxy import LOSE_REPLY, Http, Proxy, error
from tests.support.workspace import VAULT

ASK = ("decide", "--json", "--subject", ADDRESSES[5], "--target", "vault", "--function", "withdraw", "--arg")


def test_deploy_apply_decide_and_export_from_another_home(ondac, node, vault_file, tmp_path, monkeypatch):
    made = ondac("deploy", "--rpc-url", node.url, "--json").json
    where = ("--rpc-url", node.url, "--context", made["context"])
    applied = ondac("apply", "--json", vault_file, *where, "--yes")
    assert applied.json["status"] == "applied"
    assert node.call("eth_getTransactionReceipt", applied.json["transactions"][0])["status"] == "0x1"
    assert "vault has no code" in applied.err
    assert ondac(*where, "--json", "apply", vault_file).json["status"] == "unchanged"

    monkeypatch.setenv("ONDAC_HOME", str(tmp_path / "second"))
    assert ondac(*ASK, "amount=10 ether", *where, key=None).json["permit"] is True
    assert "args.amount <= $limit" in ondac(*ASK, "amount=11 ether", *where, key=None).json["reason"]
    exported = tmp_path / "exported.toml"
    exported.write_text(ondac("export", *where, key=None).out)
    assert "# Treasurers pay, within a limit." in exported.read_text()
    assert ondac("plan", exported, *where, "--json", key=None).json["changes"] == []


def test_deploy_shares_the_engine_and_registry_only_while_they_are_there(ondac, start_node):
    node = start_node()
    first = ondac("deploy", "--rpc-url", node.url, "--json").json
    admins = ("--admin", f"did:ethr:0x7a69:{ADDRESSES[1]}", "--admin", ADDRESSES[2])
    second = ondac(
        "deploy", "--rpc-url", node.url, *admins, "--threshold", 2, "--delay", "2 days", "--json"
    ).json
    assert (second["engine"], second["did_registry"]) == (first["engine"], first["did_registry"])
    status = ondac("status", "--rpc-url", node.url, "--context", second["context"], "--json").json
    assert (status["administrators"], status["threshold"]) == (sorted(ADDRESSES[1:3]), 2)
    assert (status["delay"], status["signs_for"]) == (2 * 86_400, None)

    node.call("anvil_setCode", first["engine"], "0x6001")
    third = ondac("deploy", "--rpc-url", node.url, "--identity", "pkh", "--json").json
    assert third["engine"] != first["engine"]
    assert third["did_registry"] is None


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--threshold", 2], "threshold of 2"),
        (["--delay", "soon"], "not a length of time"),
        (["--admin", f"did:ethr:sepolia:{ADDRESSES[1]}"], "sepolia"),
        (["--engine", ADDRESSES[9]], "no OnDAC engine"),
        (["--read-only"], "read-only"),
    ],
)
def test_a_refused_deployment_sends_nothing(ondac, node, flags, message):
    nonce = node.call("eth_getTransactionCount", ADDRESSES[0], "pending")
    assert message in ondac("deploy", "--rpc-url", node.url, *flags, status=1).err
    assert node.call("eth_getTransactionCount", ADDRESSES[0], "pending") == nonce


def test_apply_signs_nothing_without_consent_a_signer_or_a_seat(ondac, use_context, vault_file):
    deployed = use_context()
    assert "--yes" in ondac("apply", vault_file, status=1).err
    assert "no signer" in ondac("apply", vault_file, "--yes", key=None, status=1).err
    assert "read-only" in ondac("apply", vault_file, "--yes", "--read-only", status=1).err
    assert "not the key of any administrator" in ondac("apply", vault_file, "--yes", key=7, status=1).err
    assert [event.name for event in deployed.read().events] == ["Created"]


def test_apply_asks_on_a_terminal(ondac, use_context, vault_file, monkeypatch):
    deployed = use_context()
    answers = iter(["n", "y"])
    monkeypatch.setattr("ondac_tui.cli.output.Output.can_ask", True)
    monkeypatch.setattr("click.termui.visible_prompt_func", lambda *_: next(answers))
    assert "+ policies withdrawals" in ondac("apply", vault_file, status=1).out
    assert not deployed.read().context.policies
    ondac("apply", vault_file)
    assert "withdrawals" in deployed.read().context.policies


def test_a_keystore_signs_and_its_password_is_never_shown(
    ondac, use_context, vault_file, tmp_path, monkeypatch
):
    use_context()
    (tmp_path / "admin").write_text(json.dumps(Account.encrypt(KEYS[0], "päss word ", iterations=2)))
    monkeypatch.setattr("ondac_tui.chain.signers.FOUNDRY_KEYSTORES", tmp_path)
    password = tmp_path / "password"
    applying = ("apply", vault_file, "--yes", "--json")
    assert "--password-file" in ondac(*applying, "--keystore", tmp_path / "admin", status=1).err
    assert "no account" in ondac(*applying, "--account", "../admin", status=1).err
    password.write_text("hunter2\n")
    refused = ondac(*applying, "--account", "admin", "--password-file", password, status=1)
    assert "password does not open" in refused.err
    assert "hunter2" not in refused.out + refused.err
    password.write_bytes("päss word \r\n".encode("utf-8-sig"))
    assert (
        ondac(*applying, "--account", "admin", "--password-file", password, key=7).json["status"] == "applied"
    )


def test_a_secret_in_the_wrong_place_is_not_echoed(ondac, use_context, vault_file):
    use_context()
    for words, status in (
        (("--keystore", KEYS[3]), 2),
        (("--keystore", KEYS[3][:-1]), 1),
        (("--account", KEYS[3][:-1]), 1),
        (("--keystore", vault_file, "--password-file", KEYS[3][:-1]), 1),
        ((KEYS[3],), 2),
        ((f"https://node.invalid/{KEYS[3][:30]}",), 2),
    ):
        result = ondac("status", "--json", *words, status=status)
        assert KEYS[3][2:20] not in result.out + result.err


def test_a_demo_key_is_refused_on_a_real_chain(ondac, start_node):
    assert "well-known" in ondac("deploy", "--rpc-url", start_node("--chain-id", "1").url, status=1).err


def test_connection_faults_are_named_without_secrets(ondac, node):
    assert ADDRESSES[9] in ondac("export", "--rpc-url", node.url, "--context", ADDRESSES[9], status=1).err
    assert KEYS[3][2:40] not in ondac("export", "--rpc-url", node.url, "--context", KEYS[3], status=2).err
    with Proxy(node.url) as proxy:
        proxy.intercept = lambda request: Http(401)
        url = f"{proxy.url}/v2/secret-api-key"
        result = ondac("export", "--rpc-url", url, "--context", ADDRESSES[9], "--json", status=1)
    assert "secret-api-key" not in result.out + result.err


def test_a_profile_holds_the_chain_id_and_outranks_the_environment(ondac, use_context, node, monkeypatch):
    deployed = use_context()
    with Proxy(node.url) as proxy:
        ondac("profiles", "save", "main", "--rpc-url", f"{proxy.url}/secret-api-key")
        monkeypatch.setenv("ONDAC_CONTEXT", ADDRESSES[9])
        assert ondac("status", "--profile", "main", "--json").json["context"] == str(deployed.address)
        listing = ondac("profiles", "--json")
        assert [each["name"] for each in listing.json["profiles"]] == ["main"]
        assert "secret-api-key" not in listing.out
        proxy.intercept = lambda request: {"result": "0x1"} if request["method"] == "eth_chainId" else None
        assert "not chain 31337" in ondac("status", "--profile", "main", status=1).err
    ondac("profiles", "delete", "main", "--yes")
    assert "no profile" in ondac("status", "--profile", "main", status=1).err


def test_a_lost_reply_does_not_send_twice(ondac, use_context, node, vault_file):
    use_context()
    before = int(node.call("eth_getTransactionCount", ADDRESSES[0], "latest"), 16)
    with Proxy(node.url) as proxy:
        proxy.intercept = lambda request: (
            LOSE_REPLY if request["method"] == "eth_sendRawTransaction" else None
        )
        assert (
            ondac("apply", vault_file, "--yes", "--json", "--rpc-url", proxy.url).json["status"] == "applied"
        )
    assert int(node.call("eth_getTransactionCount", ADDRESSES[0], "latest"), 16) == before + 1


def crowded(subjects=70):
    names = [f"a{number}" for number in range(10)]
    rows = "".join(
        f'[subjects."0x{number + 4096:040x}"]\n' + "".join(f"{name} = {number + 1}\n" for name in names)
        for number in range(subjects)
    )
    declared = "".join(f'{name} = "uint"\n' for name in names)
    return VAULT.replace('role = "string"\n', f'role = "string"\n{declared}') + rows


@pytest.mark.parametrize("threshold", [1, 2])
def test_the_same_command_finishes_an_interrupted_change(ondac, use_context, node, vault_file, threshold):
    deployed = use_context(VAULT, admins=2, threshold=threshold)
    vault_file.write_text(crowded().replace("10 ether", "20 ether"))
    if threshold == 2:
        assert ondac("apply", vault_file, "--yes", "--json", key=1).json["status"] == "proposed"
    with Proxy(node.url) as proxy:
        proxy.intercept = lambda request: (
            error(-32000, "out of service")
            if request["method"] == "eth_estimateGas" and proxy.sent("eth_sendRawTransaction")
            else None
        )
        ondac("apply", vault_file, "--yes", "--rpc-url", proxy.url, status=1)
    begun = deployed.read().unfinished
    assert ondac(*ASK, "amount=1").json["cause"] == "held"
    assert "half-way" in ondac("thaw", "vault", "--yes", status=1).err

    # The rest needs no signature, so a key with no seat can send it, from another machine.
    ondac.monkeypatch.setenv("ONDAC_HOME", str(vault_file.parent / "elsewhere"))
    finished = ondac("apply", vault_file, "--yes", "--json", key=8)
    assert (finished.json["status"], finished.json["proposal"]) == ("applied", begun.hex)
    assert ondac("plan", vault_file, "--json").json["changes"] == []
    assert ondac(*ASK, "amount=20 ether").json["permit"] is True
