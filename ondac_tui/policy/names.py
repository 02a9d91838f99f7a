"""Looks up the attributes, arguments, parameters and meters that a rule names."""

from __future__ import annotations

from collections.abc import Callable

from ondac_tui.policy import syntax as s
from ondac_tui.policy import type_errors
from ondac_tui.policy.diagnostics import MAX_DIAGNOSTICS, Diagnostic, quoted
from ondac_tui.policy.function import Function, Input, input_names, readable_type
from ondac_tui.policy.scanner import scan
from ondac_tui.policy.schema import Schema
from ondac_tui.policy.values import Type


def follow(function: Function, path: tuple[str, ...]) -> list[Input]:
    """The argument and the struct fields that the start of a path names, as far as they exist."""
    inputs, found = function.inputs, []
    for name in path:
        names = input_names(inputs)
        if name not in names:
            break
        found.append(inputs[names.index(name)])
        inputs = found[-1].components if found[-1].type == "tuple" else ()
    return found


class Resolver:
    def __init__(self, text: str, schema: Schema, inferred: dict[tuple[str, ...], Type]) -> None:
        self._text = text
        self._schema = schema
        # With no function: the types that arguments were used as.
        self._inferred = inferred
        self.faults: list[Diagnostic] = []
        # Whether an argument was given a type that nothing settled.
        self.guessed = False
        # Whether dots became attributes, which makes the tree higher than the parser saw it.
        self.grew = False

    def evident(self, node: s.Attribute | s.Argument | s.ParameterUse) -> Type | None:
        if isinstance(node, s.Attribute):
            return self._declared(node.scope, node.name)
        if isinstance(node, s.ParameterUse):
            parameter = self._schema.parameters.get(node.name)
            return parameter.type if parameter else None
        last = self.likely(node)
        if self._schema.function is None:
            return last if last and last.is_set else self._inferred.get(node.path)
        found = follow(self._schema.function, node.path)
        return readable_type(found[-1].type) if len(found) == len(node.path) else last

    def likely(self, node: s.Expr) -> Type | None:
        """The type of `args.….NAME`, should NAME be an attribute and not a field."""
        dotted = isinstance(node, s.Argument) and node.path[1:]
        return self._declared(s.Scope.SUBJECT, dotted[-1]) if dotted else None

    def attribute(self, scope: s.Scope, name: str, owner: s.Expr | None, span: s.Span) -> s.Attribute:
        kind = self._declared(scope, name)
        if owner is not None and owner.type is not Type.ADDRESS:
            kind = None
        elif kind is None:
            where = s.Span(span.end - len(name), span.end)
            self._report(lambda: type_errors.no_attribute(scope, name, where, self._schema))
        return s.Attribute(scope, name, owner, span=span, type=kind)

    def parameter(self, node: s.ParameterUse) -> s.ParameterUse:
        kind = self.evident(node)
        if kind is None:
            self._report(lambda: type_errors.no_parameter(node, self._schema))
        return s.ParameterUse(node.name, span=node.span, type=kind)

    def used(self, node: s.Used) -> s.Used:
        if node.meter not in self._schema.meters:
            where = s.Span(node.span.end - len(node.meter), node.span.end)
            self._report(lambda: type_errors.no_meter(node.meter, where, self._schema))
        return s.Used(node.meter, span=node.span, type=Type.UINT)

    def argument(self, node: s.Argument, wanted: Type | None) -> s.Expr:
        """Split `args.order.to.verified` into the fields that it names and the attributes that follow."""
        function, path = self._schema.function, node.path
        if function is None:
            return self._unbound_argument(node, wanted)
        found = follow(function, path)
        length = len(found)
        if length < len(path) and (not found or found[-1].type == "tuple"):
            where = self._name_spans(node)[length]
            self._report(lambda: type_errors.no_argument(function, found, path[length], where))
            return node
        kind = readable_type(found[-1].type)
        if kind is None:
            self._report(lambda: type_errors.unreadable(path[:length], found[-1], node.span))
            return node
        return self._with_attributes(node, length, kind)

    def _unbound_argument(self, node: s.Argument, wanted: Type | None) -> s.Expr:
        """The last name is an attribute if one of that name fits, and else a field."""
        last = self.likely(node)
        if last and (last.is_set or wanted in (None, last)):
            return self._with_attributes(node, len(node.path) - 1, Type.ADDRESS)
        if wanted and wanted.is_set:
            message = f"{quoted('.'.join(('args', *node.path)))} cannot be a set."
            self.faults.append(Diagnostic(node.span, message, "A rule cannot read an array argument."))
            return node
        if wanted:
            self._inferred.setdefault(node.path, wanted)
        self.guessed |= node.path not in self._inferred
        return s.Argument(node.path, span=node.span, type=self._inferred.get(node.path, Type.UINT))

    def _with_attributes(self, node: s.Argument, length: int, kind: Type) -> s.Expr:
        if length == len(node.path):
            return s.Argument(node.path, span=node.span, type=kind)
        self.grew = True
        spans = [s.Span(node.span.start, name.end) for name in self._name_spans(node)]
        term: s.Expr = s.Argument(node.path[:length], span=spans[length - 1], type=kind)
        for name, span in zip(node.path[length:], spans[length:], strict=True):
            if term.type is not Type.ADDRESS:
                if term.type:
                    self.faults.append(type_errors.mismatch(term, Type.ADDRESS, f".{name}"))
                return node
            term = self.attribute(s.Scope.SUBJECT, name, term, span)
        return term

    def _name_spans(self, node: s.Argument) -> list[s.Span]:
        start, end = node.span
        names = [token for token in scan(self._text[start:end]) if token.type == "NAME"]
        return [s.Span(start + name.start, start + name.end) for name in names]

    def _declared(self, scope: s.Scope, name: str) -> Type | None:
        declaration = self._schema.attributes.get((scope, name))
        return declaration.type if declaration else None

    def _report(self, describe: Callable[[], Diagnostic]) -> None:
        # Looking for a close name is slow, so it stops once no more faults would be shown.
        if len(self.faults) < MAX_DIAGNOSTICS:
            self.faults.append(describe())
