import json
import subprocess

import pytest
from eth_account import Account

from ondac_tui.chain.errors import WrongPassword
from ondac_tui.chain.records import Call
from ondac_tui.chain.rpc import Rpc
from ondac_tui.chain.sender import Sender
from ondac_tui.chain.signers import CURVE_ORDER, Signer, development_signer
from ondac_tui.errors import OndacError
from ondac_tui.policy.hashing import keccak
from tests.support import tools
from tests.support.node import ADDRESSES, KEYS

OWN_KEY = keccak(b"a key that only these tests use")


def test_development_signers_are_anvils_accounts():
    assert [str(development_signer(index).address) for index in range(10)] == list(ADDRESSES)


@pytest.mark.parametrize("text", [KEYS[1], KEYS[1][2:], f" {KEYS[1].upper()}\n"])
def test_a_key_is_read_however_it_was_pasted(text):
    signer = Signer.from_key(text)
    assert repr(signer) == f"Signer({ADDRESSES[1]})"


@pytest.mark.parametrize("text", [KEYS[1][:-1], KEYS[1] + "0", "0" * 64, f"{CURVE_ORDER:x}", "z" * 64])
def test_a_bad_key_is_refused_without_being_shown(text):
    with pytest.raises(OndacError, match="private key") as raised:
        Signer.from_key(text)
    assert text[4:20] not in str(raised.value)


def test_a_keystore_written_by_cast_opens(tmp_path):
    command = [tools.cast(), "wallet", "import", "admin", "--keystore-dir", tmp_path]
    subprocess.run([*command, "--private-key", KEYS[2], "--unsafe-password", "pässword"], check=True)
    text = (tmp_path / "admin").read_text()
    assert str(Signer.from_keystore(text, "pässword").address) == ADDRESSES[2]
    with pytest.raises(WrongPassword, match="password does not open"):
        Signer.from_keystore(text, "password")


@pytest.mark.parametrize("kdf", ["scrypt", "pbkdf2"])
@pytest.mark.parametrize("section", ["crypto", "Crypto"])
def test_a_keystore_in_geths_format_opens(kdf, section):
    text = json.dumps(Account.encrypt(KEYS[3], "secret", kdf=kdf, iterations=16)).replace("crypto", section)
    assert str(Signer.from_keystore(text, "secret").address) == ADDRESSES[3]


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        "{}",
        KEYS[0],
        '{"crypto": {"kdfparams": {"dklen": 32}}}',
        '{"crypto": {"kdfparams": {"n": 1e999}}}',
    ],
)
def test_another_file_is_not_taken_for_a_wrong_password(text):
    with pytest.raises(OndacError, match="not a keystore"):
        Signer.from_keystore(text, "secret")


def test_a_keystore_cannot_demand_all_memory():
    keystore = Account.encrypt(KEYS[3], "secret", iterations=16)
    keystore["crypto"]["kdfparams"]["n"] = 2**40
    with pytest.raises(OndacError, match="far more work"):
        Signer.from_keystore(json.dumps(keystore), "secret")


def test_well_known_keys_work_only_on_a_development_chain(start_node):
    rpc = Rpc(start_node("--chain-id", "1").url)
    own = Signer.from_key(OWN_KEY)
    for known in (Signer.from_key(KEYS[9]), development_signer(19), Signer.from_key(f"{1:064x}")):
        with pytest.raises(OndacError, match=r"well-known demo key .* chain 1 is not"):
            Sender(rpc, known).send(Call(own.address, b""))
        with pytest.raises(OndacError, match="well-known demo key"):
            known.sign_typed_data({"domain": {"chainId": 1}})
    assert rpc.head().number == 0
    rpc.call("anvil_setBalance", own.address.hex, hex(10**18))
    assert Sender(rpc, own).send(Call(own.address, b"")).succeeded
