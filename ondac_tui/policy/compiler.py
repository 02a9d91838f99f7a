"""A binding's program, in the byte code that `contracts/engine/Format.sol` describes.

Stored programs are checked against their text by compiling it again. So within a program version the
same rule must give the same bytes for ever, and a better translation needs a new version.
"""

from __future__ import annotations

from collections.abc import Iterable

from ondac_tui.policy.normal_form import ProgramClause, normalise, program_clauses
from ondac_tui.policy.opcodes import (
    PROGRAM_VERSION,
    REFERENCE_VERSION,
    TEMPLATE_VERSION,
    Op,
    name_word,
    sized,
)
from ondac_tui.policy.schema import BoundRule, Schema
from ondac_tui.policy.symbols import (
    Links,
    code_of,
    every_symbol,
    meter_entity,
    meter_operands,
    request_operands,
)
from ondac_tui.policy.syntax import Expr
from ondac_tui.policy.translation import Translator
from ondac_tui.policy.values import Address


def compile_rule(bound: BoundRule, links: Links) -> bytes:
    clauses = program_clauses(bound)
    translator = Translator(bound.schema, [clause.expression for clause in clauses])
    return bytes([PROGRAM_VERSION]) + _code(translator, clauses, bound, links)


def program_size(bound: BoundRule) -> int:
    return len(compile_rule(bound, Links.placeholders()))


def compile_reference(
    source: Address, name: str, bound: BoundRule, links: Links, *, sees_call: bool = True
) -> bytes:
    """A program that runs the rule that `source` publishes, in place of `bound.rule`."""
    clauses = program_clauses(bound)
    head, tail = (
        _code(Translator(bound.schema), [clause for clause in clauses if clause.kind == kind], bound, links)
        for kind in ("need", "charge")
    )
    table = b"".join(symbol.tag + sized(code_of(symbol, bound, links)) for symbol in every_symbol(bound))
    header = bytes([REFERENCE_VERSION]) + bytes(source) + name_word(name) + bytes([sees_call])
    return header + sized(head) + sized(tail) + table


def compile_template(rule: Expr, schema: Schema) -> bytes:
    """A checked rule as a policy source publishes it. It holds the names' types, but no ids or values."""
    clauses = normalise(rule)
    translator = Translator(schema, clauses)
    for clause in clauses:
        translator.clause(clause)
    return bytes([TEMPLATE_VERSION]) + translator.assembly.as_template()


def _code(translator: Translator, clauses: Iterable[ProgramClause], bound: BoundRule, links: Links) -> bytes:
    assembly = translator.assembly
    for clause in clauses:
        if clause.kind == "rule":
            translator.clause(clause.expression)
        elif clause.kind == "need":
            with assembly.term():
                assembly.emit(
                    Op.NEED(request_operands(clause.name, bound.schema.parameters[clause.name].type))
                )
        else:
            with assembly.term():
                assembly.emit(meter_entity(clause.name, bound))
                translator.value(clause.expression)
                assembly.emit(Op.CHARGE(meter_operands(clause.name, bound, links)), pops=2)
    return assembly.as_code(lambda symbol: code_of(symbol, bound, links))
