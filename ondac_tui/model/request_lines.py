"""A batch of requests: one JSON object a line."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context
from ondac_tui.model.json_text import JsonError, parse_json
from ondac_tui.model.problems import MAX_PROBLEMS, Problem, ProblemsError
from ondac_tui.model.requests import parse_request
from ondac_tui.policy.request import Request

_NAME = "The batch of requests"


def stream_requests(lines: Iterable[str], context: Context, chain_id: int | None = None) -> Iterator[Request]:
    """Blank lines are skipped. Any bad line fails the batch, since answers are matched by position."""
    problems: list[Problem] = []
    is_first = True
    for number, line in enumerate(lines, 1):
        # Files that were joined keep a byte-order mark each.
        line = line.lstrip("\ufeff").rstrip()
        if not line:
            continue
        if is_first and re.match(r"\s*(?:\[\s*(?:\{|$)|\{$)", line):
            message = "This is a JSON array, or an object over several lines. Write one whole request a line."
            raise ProblemsError(_NAME, [Problem(message, 1, 1)])
        is_first = False
        try:
            request = parse_request(parse_json(line), context, chain_id)
        except JsonError as error:
            remedy = error.remedy or "Write one whole request a line."
            problems.append(Problem(f"{error.cause} {remedy}", number, error.column))
        except OndacError as error:
            problems.append(Problem(str(error), number))
        if not problems:
            yield request
        elif len(problems) == MAX_PROBLEMS:
            break
    if problems:
        raise ProblemsError(_NAME, problems)
