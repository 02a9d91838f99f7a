"""A cache for results derived from a context's mappings, which are shared and never changed."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

Derive = TypeVar("Derive", bound=Callable[..., Any])


class _Same:
    """Equal only to a wrapper of the very same object, which it keeps alive so that its id stays unique."""

    __slots__ = ("held",)

    def __init__(self, held: object) -> None:
        self.held = held

    def __hash__(self) -> int:
        return id(self.held)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.held is self.held


def by_identity(size: int) -> Callable[[Derive], Derive]:
    """Like `lru_cache`, for positional arguments that are too large to hash or compare."""

    def decorate(derive: Derive) -> Derive:
        @lru_cache(maxsize=size)
        def cached(*keys: _Same) -> object:
            return derive(*(key.held for key in keys))

        @wraps(derive)
        def look_up(*arguments: object) -> object:
            return cached(*map(_Same, arguments))

        return cast("Derive", look_up)

    return decorate
