"""Identities as people type them: an address, a DID or a name."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping

from ondac_tui.errors import OndacError
from ondac_tui.model.caching import by_identity
from ondac_tui.model.context import Context, Target
from ondac_tui.model.naming import composed, looks_like_identity
from ondac_tui.policy.diagnostics import quoted, suggest
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.literals import NO_NAMES
from ondac_tui.policy.values import Address, refuse_private_key

Names = Mapping[Address, str]

_CURVE_PRIME = 2**256 - 2**32 - 977

# The network names that ethr-did-resolver knows, and a few usual ones. Any other chain goes by its id in hex.
NETWORKS = {
    "mainnet": 1,
    "goerli": 5,
    "optimism": 10,
    "rsk": 30,
    "rsk:testnet": 31,
    "gno": 100,
    "gnosis": 100,
    "polygon": 137,
    "matic": 137,
    "ewc": 246,
    "base": 8453,
    "holesky": 17_000,
    "arbitrum": 42_161,
    "linea": 59_144,
    "linea:goerli": 59_140,
    "volta": 73_799,
    "polygon:test": 80_001,
    "artis:sigma1": 246_529,
    "artis:tau1": 246_785,
    "sepolia": 11_155_111,
    "aurora": 1_313_161_554,
}


def parse_identity(text: str, chain_id: int | None = None, names: Names = NO_NAMES) -> Address:
    """With no `chain_id`, as when a file is checked offline, a DID of any chain is accepted."""
    text = text.strip()
    if looks_like_identity(text):
        return _parse_did(text, chain_id) if text[0] in "dD" else Address.parse(text)
    addresses = _addresses_by_name(names)
    if (address := addresses.get(composed(text))) is None:
        refuse_private_key(text)
        raise OndacError(
            f"{quoted(text)} is not an address, a DID or a known name.",
            suggest(text, addresses) or "Write 0x and 40 hex digits, did:ethr:… or did:pkh:….",
        )
    return address


def show_identity(address: Address, names: Names = NO_NAMES) -> str:
    return names.get(address) or str(address)


def did(address: Address, method: str, chain_id: int) -> str:
    if method == "pkh":
        return f"did:pkh:eip155:{chain_id}:{address}"
    return f"did:ethr:{address}" if chain_id == 1 else f"did:ethr:{chain_id:#x}:{address}"


def address_book(context: Context) -> Names:
    """The context's names, and those of its targets where they clash with none."""
    return _address_book(context.names, context.targets)


@by_identity(8)
def _address_book(names: Names, targets: Mapping[str, Target]) -> Names:
    taken = set(names.values())
    book = {target.address: name for name, target in targets.items() if name not in taken} | dict(names)
    # The contract stores any name. One that could pass for another address is never shown.
    uses = Counter(book.values())
    return {
        address: name
        for address, name in book.items()
        if uses[name] == 1 and not looks_like_identity(name.strip())
    }


@by_identity(8)
def _addresses_by_name(names: Names) -> dict[str, Address]:
    return {name: address for address, name in names.items()}


def _parse_did(text: str, chain_id: int | None) -> Address:
    if ethr := re.fullmatch(r"did:ethr:(?:(.+):)?(0x[0-9a-fA-F]+)", text):
        chain, address = _ethr_chain(ethr[1]), _ethr_address(ethr[2])
    elif pkh := re.fullmatch(r"did:pkh:eip155:([0-9]{1,32}):(0x[0-9a-fA-F]+)", text):
        chain, address = int(pkh[1]), Address.parse(pkh[2])
    else:
        refuse_private_key(text)
        raise OndacError(
            f"{quoted(text)} is not a DID of an Ethereum account.",
            "Write did:ethr:[NETWORK:]0x… or did:pkh:eip155:CHAIN:0x…, with CHAIN in decimal.",
        )
    if chain_id is not None and chain != chain_id:
        raise OndacError(
            f"The DID {quoted(text)} belongs to {_chain_name(chain)}, "
            f"but this context is on {_chain_name(chain_id)}.",
            f"If the same account is meant, write {did(address, 'ethr' if ethr else 'pkh', chain_id)}.",
        )
    return address


def _ethr_chain(network: str | None) -> int:
    if network is None:
        return NETWORKS["mainnet"]
    if re.fullmatch(r"0x[0-9a-fA-F]{1,32}", network):
        return int(network, 16)
    if network not in NETWORKS:
        raise OndacError(
            f"The DID names the unknown network {quoted(network)}.",
            suggest(network, NETWORKS) or "Write its chain id in hex, as in did:ethr:0x7a69:0x….",
        )
    return NETWORKS[network]


def _ethr_address(identifier: str) -> Address:
    if len(identifier) != 2 + 2 * 33:
        return Address.parse(identifier)
    # A compressed point of y² = x³ + 7: the parity of y, then x. Worked out here, as coincurve is optional.
    parity, x = int(identifier[2:4], 16) - 2, int(identifier[4:], 16)
    square = (x**3 + 7) % _CURVE_PRIME
    y = pow(square, (_CURVE_PRIME + 1) // 4, _CURVE_PRIME)
    if parity not in (0, 1) or x >= _CURVE_PRIME or y * y % _CURVE_PRIME != square:
        raise OndacError(
            "The 33 bytes in the DID are not a secp256k1 public key.", "Copy it again from its source."
        )
    if y % 2 != parity:
        y = _CURVE_PRIME - y
    return Address.from_bytes(keccak(x.to_bytes(32) + y.to_bytes(32))[-20:])


def _chain_name(chain_id: int) -> str:
    name = next((name for name, number in NETWORKS.items() if number == chain_id), None)
    return f"chain {chain_id} ({name})" if name else f"chain {chain_id}"
