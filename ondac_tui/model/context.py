"""A context as plain data: what its file says and what the chain holds, in one form.

Treat every mapping as read-only. An edit makes a new context with `dataclasses.replace`, sharing
whatever it leaves alone, so that a context can be handed to another thread.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from ondac_tui.policy.function import Function
from ondac_tui.policy.schema import Declaration, Meter, Parameter, Schema
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, ResourceId, Value


class Pattern(StrEnum):
    INJECTION = "injection"
    DELEGATION = "delegation"
    AUTHORITY = "authority"


@dataclass(frozen=True, slots=True)
class Reference:
    """A rule that another contract publishes under a name, and that its owner can change."""

    source: Address
    name: str
    # The rule's text when the source was last read; None offline, or if it could not be read.
    text: str | None = field(default=None, compare=False)
    # Whether the source has the code of `PolicyLibrary`, which gives all callers one answer. None if unread.
    is_library: bool | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Policy:
    # Empty when the policy is a reference.
    rule: str
    description: str = ""
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    reference: Reference | None = None

    @property
    def text(self) -> str | None:
        """The rule, stored or referenced; None for a reference that has not been read."""
        return self.rule if self.reference is None else self.reference.text


@dataclass(frozen=True, slots=True)
class Target:
    address: Address
    pattern: Pattern
    # The functions that it is known to have. A bound function need not be among them.
    functions: tuple[Function, ...] = ()


class BindingKey(NamedTuple):
    target: str
    selector: bytes


@dataclass(frozen=True, slots=True)
class Binding:
    target: str
    function: Function
    policy: str
    # Such as `args.invoice`; empty when the resource is the target's address.
    resource: str = ""
    # A meter's name, and the term that it is charged.
    charges: Mapping[str, str] = field(default_factory=dict)

    @property
    def key(self) -> BindingKey:
        return BindingKey(self.target, self.function.selector)


@dataclass(frozen=True, slots=True)
class Administration:
    administrators: frozenset[Address]
    threshold: int
    delay: int = 0


@dataclass(frozen=True, slots=True)
class Case:
    """A saved request and the decision that it must get."""

    # The request as the JSON object that `decide` reads.
    request: Mapping[str, Any]
    expect: bool


@dataclass(frozen=True, slots=True)
class Context:
    attributes: Mapping[tuple[Scope, str], Declaration] = field(default_factory=dict)
    # An empty set is never stored, nor a subject or a resource with no values.
    state: Mapping[str, Value] = field(default_factory=dict)
    subjects: Mapping[Address, Mapping[str, Value]] = field(default_factory=dict)
    resources: Mapping[ResourceId, Mapping[str, Value]] = field(default_factory=dict)
    meters: Mapping[str, Meter] = field(default_factory=dict)
    policies: Mapping[str, Policy] = field(default_factory=dict)
    targets: Mapping[str, Target] = field(default_factory=dict)
    bindings: Mapping[BindingKey, Binding] = field(default_factory=dict)
    # What people see in place of an address. No rule can read a name.
    names: Mapping[Address, str] = field(default_factory=dict)
    cases: Mapping[str, Case] = field(default_factory=dict)
    # None in a file that does not name them: they then stay as the chain has them.
    administration: Administration | None = None
    engine: Address | None = None
    frozen: frozenset[str] | None = None
    suspended: frozenset[Address] | None = None

    def schema(self, policy: str, function: Function | None = None) -> Schema:
        return Schema(self.attributes, self.meters, self.policies[policy].parameters, function)
