"""How long it takes to compare each bound policy with itself, one clause changed.

    python benchmarks/analysis.py [CONTEXT_FILE ...]

Every clause is negated, dropped, and given its neighbouring operator, where that applies.
Fails if the median is 200 ms or more, or if any verdict is `unknown`.
"""

from __future__ import annotations

import argparse
import re
import statistics
import sys
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ondac_tui.errors import OndacError
from ondac_tui.model.analysis.guards import Guard
from ondac_tui.model.analysis.report import compare_access
from ondac_tui.model.context import Context
from ondac_tui.model.edits import set_rule
from ondac_tui.model.file_reader import parse_context
from ondac_tui.policy.analysis.comparison import Relation, compare
from ondac_tui.policy.formatter import show
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.syntax import Comparator, Compare, Expr, Logic, Not
from ondac_tui.workspace.files import read_text

TARGET_MILLISECONDS = 200
ROOT = Path(__file__).resolve().parent.parent
DEMO = ROOT / "ondac_tui" / "sandbox" / "demo.toml"
NEIGHBOURS: dict[Comparator, Comparator] = {"<": "<=", "<=": "<", ">": ">=", ">=": ">"}


def changed(rule: Expr) -> Iterator[Expr]:
    """The rule with one clause changed, in every way."""
    if not isinstance(rule, Logic):
        yield rule.operand if isinstance(rule, Not) else Not(rule)
        if isinstance(rule, Compare) and rule.operator in NEIGHBOURS:
            yield replace(rule, operator=NEIGHBOURS[rule.operator])
        return
    for index, clause in enumerate(rule.operands):
        before, after = rule.operands[:index], rule.operands[index + 1 :]
        yield replace(rule, operands=before + after) if len(rule.operands) > 2 else (before + after)[0]
        yield from (replace(rule, operands=(*before, each, *after)) for each in changed(clause))


class Timings:
    def __init__(self) -> None:
        self.rules: list[float] = []
        self.reports: list[float] = []
        self.verdicts: Counter[str] = Counter()

    def measure(self, context: Context) -> None:
        for binding in context.bindings.values():
            old = Guard(context, binding).side()
            for rule in changed(old.bound.rule) if old else ():
                edited = set_rule(context, binding.policy, show(rule))
                started = time.perf_counter()
                new = Guard(edited, binding).side()
                if new is None:
                    raise OndacError(f"The changed rule is not valid: {show(rule)}")
                relation = compare(old, new).relation
                compared = time.perf_counter()
                compare_access(context, edited).lines()
                self.rules.append(1000 * (compared - started))
                self.reports.append(1000 * (time.perf_counter() - compared))
                self.verdicts[relation.value] += 1
                if relation is Relation.UNKNOWN:
                    print(f"unknown: {binding.policy} against {show(rule)}", file=sys.stderr)

    def __str__(self) -> str:
        spans = (
            f"{name} median {statistics.median(each):.0f} ms, slowest {max(each):.0f} ms"
            for name, each in (("comparison", self.rules), ("whole report", self.reports))
        )
        verdicts = ", ".join(f"{self.verdicts[each]} {each}" for each in Relation)
        return f"{len(self.rules)} changes ({verdicts}); {'; '.join(spans)}"


def read(path: Path) -> Context:
    text = read_text(path)
    if path == DEMO:
        # The sandbox fills in these addresses when it deploys; any distinct ones will do.
        text = re.sub(r'"<([\w-]+)>"', lambda name: f'"0x{keccak(name[1].encode())[:20].hex()}"', text)
    return parse_context(text).require(str(path))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "files", nargs="*", type=Path, help="context files; by default the demo and the examples"
    )
    total = Timings()
    for path in parser.parse_args().files or [DEMO, *sorted((ROOT / "examples").rglob("context.toml"))]:
        timings = Timings()
        timings.measure(read(path))
        print(f"{path}: {timings if timings.rules else 'no rule to compare'}")
        total.rules += timings.rules
        total.reports += timings.reports
        total.verdicts += timings.verdicts
    if not total.rules:
        raise OndacError("There is no rule to compare.", "Name a context file with a bound policy.")
    print(f"all: {total}")
    return int(statistics.median(total.rules) >= TARGET_MILLISECONDS or total.verdicts[Relation.UNKNOWN] > 0)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except OndacError as error:
        sys.exit(str(error))
