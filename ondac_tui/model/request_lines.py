"""A batch of requests: one JSON object a line."""

from __future__ import annotations

import re

from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context
from ondac_tui.model.json_text import JsonError, parse_json
from ondac_tui.model.problems import MAX_PROBLEMS, Problem, ProblemsError
from ondac_tui.model.requests import parse_request
from ondac_tui.policy.request import Request

_NAME = "The batch of requests"


def read_requests(text: str, context: Context, chain_id: int | None = None) -> list[Request]:
    """Blank lines are skipped. Any bad line fails the batch, since answers are matched by position."""
    if re.match(r"\s*(?:\[\s*\{|\{\s*\n)", text):
        message = "This is a JSON array, or an object over several lines. Write one whole request a line."
        raise ProblemsError(_NAME, [Problem(message, 1, 1)])
    requests, problems = [], []
    # Not `splitlines`: a JSON string may hold U+2028 and other separators as they are.
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        # Files that were joined keep a byte-order mark each.
        line = line.lstrip("\ufeff").rstrip()
        if not line:
            continue
        try:
            requests.append(parse_request(parse_json(line), context, chain_id))
        except JsonError as error:
            remedy = error.remedy or "Write one whole request a line."
            problems.append(Problem(f"{error.cause} {remedy}", number, error.column))
        except OndacError as error:
            problems.append(Problem(str(error), number))
        if len(problems) == MAX_PROBLEMS:
            break
    if problems:
        raise ProblemsError(_NAME, problems)
    return requests
