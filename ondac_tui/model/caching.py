"""Caches for results derived from a context's parts, which are shared and never changed."""

from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

from ondac_tui.policy.schema import BoundRule

Derive = TypeVar("Derive", bound=Callable[..., Any])
Result = TypeVar("Result")

_REMEMBERED_PLACES = 4_096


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


def per_place(cache: Callable[[Any], Any]) -> Callable[[Derive], Callable[[Hashable], Derive]]:
    """A small cache for each policy or binding: `cached(place)(arguments)`.

    In one large cache, the rule that is being typed would leave a tree behind with every key.
    """
    return lambda derive: lru_cache(maxsize=_REMEMBERED_PLACES)(lambda _place: cache(derive))


def per_rule(derive: Callable[[BoundRule], Result]) -> Callable[[BoundRule], Result]:
    """Worked out once for each rule, and kept no longer than it."""

    @wraps(derive)
    def look_up(bound: BoundRule) -> Result:
        if derive not in bound.derived:
            bound.derived[derive] = derive(bound)
        return cast("Result", bound.derived[derive])

    return look_up
