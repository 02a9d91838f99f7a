import pytest
from eth_keys.datatypes import PrivateKey

from ondac_tui.errors import OndacError
from ondac_tui.model.identity import address_book, did, parse_identity
from tests.model.samples import TREASURER, VAULT, sample


@pytest.mark.parametrize(
    ("text", "chain"),
    [
        (f" {TREASURER.hex} ", 5),
        (f"did:ethr:{TREASURER}", 1),
        (f"did:ethr:sepolia:{TREASURER}", 11_155_111),
        (f"did:ethr:rsk:testnet:{TREASURER}", 31),
        (f"did:ethr:0x7a69:{TREASURER}", 31_337),
        (f"did:pkh:eip155:31337:{TREASURER}", 31_337),
        (f"did:pkh:eip155:31337:{TREASURER}", None),
        ("treasurer-1", 1),
    ],
)
def test_every_spelling_of_an_identity(text: str, chain: int | None) -> None:
    assert parse_identity(text, chain, sample().names) == TREASURER


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (f"did:ethr:{TREASURER}", r"chain 1 \(mainnet\), but this context is on chain 31337"),
        (f"did:pkh:eip155:137:{TREASURER}", "polygon"),
        (f"did:pkh:eip155:0x7a69:{TREASURER}", "decimal"),
        (f"did:ethr:31337:{TREASURER}", "in hex"),
        (f"did:ethr:sepolai:{TREASURER}", "Did you mean `sepolia`"),
        ("did:ethr:0x7a69:0x05" + "11" * 32, "not a secp256k1 public key"),
        ("did:ethr:0x7a69:0x02" + "00" * 31 + "05", "not a secp256k1 public key"),
        ("did:ethr:0x7a69:0x02" + "ff" * 32, "not a secp256k1 public key"),
        ("did:web:example.org", "not a DID of an Ethereum account"),
        (str(TREASURER)[:-1], "not an address"),
        ("tresurer-1", "Did you mean `treasurer-1`"),
    ],
)
def test_a_wrong_identity_is_refused_by_name(text: str, says: str) -> None:
    with pytest.raises(OndacError, match=says):
        parse_identity(text, 31_337, sample().names)


def test_a_pasted_private_key_is_not_repeated() -> None:
    with pytest.raises(OndacError) as refusal:
        parse_identity("0x" + "ab" * 32)
    assert "abab" not in str(refusal.value)


@pytest.mark.parametrize("method", ["ethr", "pkh"])
@pytest.mark.parametrize("chain", [1, 31_337])
def test_a_written_did_reads_back(method: str, chain: int) -> None:
    assert parse_identity(did(TREASURER, method, chain), chain) == TREASURER


def test_a_target_is_known_by_its_name() -> None:
    assert parse_identity("vault", None, address_book(sample())) == VAULT


@pytest.mark.parametrize("secret", range(1, 12))
def test_public_keys_of_either_parity_give_their_addresses(secret: int) -> None:
    key = PrivateKey(secret.to_bytes(32)).public_key
    assert str(parse_identity(f"did:ethr:0x{key.to_compressed_bytes().hex()}")) == key.to_checksum_address()
