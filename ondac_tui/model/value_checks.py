"""What a context may store. The edits refuse, and validation reports, the same things."""

from __future__ import annotations

import re

from ondac_tui.errors import OndacError
from ondac_tui.model.typed_values import parse_resource_id
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.limits import MAX_RULE_BYTES, MAX_STRING_BYTES, MAX_UINT
from ondac_tui.policy.literals import clean_string
from ondac_tui.policy.schema import Declaration
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import CLASSES, Address, Type

_STEERING = re.compile(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069\ud800-\udfff]|\r(?!\n)"
)


def check_value(value: object, expected: Type) -> None:
    if type(value) is not CLASSES.get(expected, frozenset):
        raise OndacError(f"The value is not of type {expected}.", "Set it again.")
    if isinstance(value, str):
        is_simple = value.isascii() and value.isprintable() and len(value) <= MAX_STRING_BYTES
        if not is_simple and clean_string(value) != value:
            raise OndacError(f"The string {quoted(value)} holds a decomposed accent.", "Type it again.")
    elif isinstance(value, frozenset):
        element = expected.element
        for item in value:
            check_value(item, element)
    elif isinstance(value, int) and not 0 <= value <= MAX_UINT:
        raise OndacError("The number is not a uint.", "A uint runs from 0 to 2^256-1.")


def check_default(declaration: Declaration) -> None:
    if declaration.default is None:
        return
    if declaration.type.is_set:
        raise OndacError("A set has no default: an absent set is empty.", "Remove the default.")
    check_value(declaration.default, declaration.type)


def check_entity(scope: Scope, entity: object) -> None:
    if scope is Scope.STATE:
        if entity is not None:
            raise OndacError("A state attribute belongs to no subject or resource.")
    elif scope is Scope.SUBJECT or isinstance(entity, Address):
        check_value(entity, Type.ADDRESS)
    elif not isinstance(entity, str):
        check_value(entity, Type.UINT)
    elif parse_resource_id(entity) != entity:
        raise OndacError(
            f"The string {quoted(entity)} cannot be a resource's id: a file would read it as another id.",
            "Give it as a number or an address, or type it again.",
        )


def check_prose(text: str) -> None:
    """A description: lines of text that cannot steer a terminal or reorder what a reader sees."""
    if found := _STEERING.search(text):
        raise OndacError(f"The text holds the control or bidi character U+{ord(found[0]):04X}.", "Remove it.")
    if len(text.encode()) > MAX_RULE_BYTES:
        raise OndacError(f"The text is longer than {MAX_RULE_BYTES // 1024} KiB.", "Shorten it.")
