"""Subjects or resources as a CSV table that is safe in a spreadsheet and imports as it was."""

from __future__ import annotations

import csv
import io

from ondac_tui.model.context import Context
from ondac_tui.model.csv_import import key_heading, name_heading
from ondac_tui.model.edits import declarations, entities
from ondac_tui.model.spreadsheet import safe_cell
from ondac_tui.model.typed_values import resource_order, write_text
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Value


def export_csv(context: Context, scope: Scope) -> str:
    """The byte-order mark in front makes Excel read the file as UTF-8."""
    columns, stored = sorted(declarations(context, scope)), entities(context, scope)
    is_named = scope is Scope.SUBJECT and any(subject in context.names for subject in stored)
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(
        map(_cell, [key_heading(scope), *([name_heading(columns)] if is_named else []), *columns])
    )
    for entity in sorted(stored, key=resource_order):
        name = [context.names.get(entity)] if is_named else []
        writer.writerow(map(_cell, [entity, *name, *map(stored[entity].get, columns)]))
    return "\ufeff" + out.getvalue()


def _cell(value: Value | None) -> str:
    if value is None:
        return ""
    text = write_text(value)
    return text if isinstance(value, bool) else safe_cell(text)
