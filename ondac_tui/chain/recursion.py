"""Importing eth-account, or web3, raises Python's recursion limit to 100,000 (py_ecc does it).

That is more than the stack holds, so deeply nested JSON would end the process instead of raising an error.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

_LIMIT = sys.getrecursionlimit()


@contextmanager
def keeping_recursion_limit() -> Iterator[None]:
    """Put around each import of those libraries."""
    is_first = "eth_account" not in sys.modules
    try:
        yield
    finally:
        if is_first:
            sys.setrecursionlimit(_LIMIT)
