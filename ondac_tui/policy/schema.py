"""What a rule may name, and a rule that is ready to be evaluated or compiled."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from ondac_tui.policy.function import Function
from ondac_tui.policy.syntax import Argument, Attribute, Expr, ParameterUse, Scope
from ondac_tui.policy.values import Type, Value


@dataclass(frozen=True, slots=True)
class Declaration:
    """An attribute. A set has no default: an absent set is empty."""

    type: Type
    default: Value | None = None


@dataclass(frozen=True, slots=True)
class Parameter:
    type: Type
    # None: the requester sends it.
    value: Value | None

    @property
    def from_request(self) -> bool:
        return self.value is None


@dataclass(frozen=True, slots=True)
class Meter:
    """Counts within periods that start at multiples of `period` seconds since 1970."""

    per: Literal["subject", "context"]
    period: int


@dataclass(frozen=True, slots=True)
class Schema:
    attributes: Mapping[tuple[Scope, str], Declaration] = field(default_factory=dict)
    meters: Mapping[str, Meter] = field(default_factory=dict)
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    # None for a policy that is not bound yet: the types of its arguments are then inferred from use.
    function: Function | None = None

    def is_stored(self, term: Expr) -> bool:
        """Whether a set lies in the context's storage, as opposed to in the rule or the request."""
        return isinstance(term, Attribute) or (
            isinstance(term, ParameterUse) and not self.parameters[term.name].from_request
        )


@dataclass(frozen=True, slots=True)
class BoundRule:
    """A rule and its binding, type-checked against one function."""

    rule: Expr
    schema: Schema
    # None: the resource is the target's address.
    resource: Argument | None = None
    # A meter's name and a `uint` term each, sorted by name. An undefined amount denies.
    charges: tuple[tuple[str, Expr], ...] = ()
    # What others have worked out from it. Kept here, it is freed with the rule.
    derived: dict[object, Any] = field(default_factory=dict, init=False, compare=False, repr=False)
