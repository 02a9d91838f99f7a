"""Keccak-256, without the start-up cost of the Ethereum libraries."""

from Crypto.Hash import keccak as _keccak


def keccak(data: bytes) -> bytes:
    return _keccak.new(digest_bits=256, data=data).digest()
