"""Attributes of subjects or resources from a CSV table, with errors by row and column."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context
from ondac_tui.model.csv_table import Row, Table, read_table
from ondac_tui.model.edits import declarations, set_values
from ondac_tui.model.identity import address_book
from ondac_tui.model.naming import check_name, composed
from ondac_tui.model.problems import MAX_PROBLEMS, Problem, ProblemsError, unknown
from ondac_tui.model.spreadsheet import check_intact, doubt, unmarked
from ondac_tui.model.typed_values import parse_resource_id, read_text
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, ResourceId, Type, Value

_KEY_HEADINGS = {
    Scope.SUBJECT: ("subject", "address", "identity", "did", "account", "wallet", "id"),
    Scope.RESOURCE: ("resource", "id"),
}
# The second serves where an attribute is called `name`.
_NAME_HEADINGS = ("name", "(name)")
_BOOLS = {
    **dict.fromkeys(("true", "yes", "1", "wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar"), True),
    **dict.fromkeys(("false", "no", "0", "falsch", "faux", "falso", "onwaar"), False),
}


@dataclass(frozen=True, slots=True)
class CsvImport:
    # The context with the table's values; None if there is any error.
    context: Context | None
    # A problem's line is its row.
    errors: list[Problem]
    warnings: list[Problem]
    rows: int


def key_heading(scope: Scope) -> str:
    if scope not in _KEY_HEADINGS:
        raise OndacError("A CSV table holds subjects or resources.", "Set state attributes one by one.")
    return _KEY_HEADINGS[scope][0]


def name_heading(attributes: Collection[str]) -> str:
    return next((each for each in _NAME_HEADINGS if each not in attributes), "((name))")


def import_csv(context: Context, scope: Scope, text: str, chain_id: int | None = None) -> CsvImport:
    """An empty cell removes a value. Rows and columns that the table lacks stay as they are."""
    heading = key_heading(scope)
    importer = _Importer(context, scope, chain_id)
    try:
        table = read_table(text, importer.header_score)
    except ProblemsError as error:
        return CsvImport(None, list(error.problems), [], 0)
    if table is None:
        example = ",".join([heading, *list(importer.types)[:2]])
        return CsvImport(
            None, [Problem(f"No header row was found. Start with {quoted(example)}.", 1, 1)], [], 0
        )
    return importer.read(table)


class _Importer:
    def __init__(self, context: Context, scope: Scope, chain_id: int | None) -> None:
        self.context, self.scope, self.chain_id = context, scope, chain_id
        self.types = {name: declared.type for name, declared in declarations(context, scope).items()}
        self.book = address_book(context)
        self.errors: list[Problem] = []
        self.warnings: list[Problem] = []
        self.key_column = 0
        self.name_column: int | None = None
        self.columns: dict[int, str] = {}
        self.first_rows: dict[ResourceId, int] = {}
        self.changes: dict[ResourceId, dict[str, Value | None]] = {}
        self.names: dict[Address, tuple[str, int]] = {}

    def header_score(self, cells: list[str]) -> int:
        headings = [_heading(cell) for cell in cells if cell]
        is_keyed = any(heading.casefold() in _KEY_HEADINGS[self.scope] for heading in headings)
        known = sum(self._attribute(heading) is not None for heading in headings)
        # Where a title or a value happens to be one of these words, the fuller row is the header.
        return 2 * (is_keyed + known) + (is_keyed and len(headings) > 1)

    def read(self, table: Table) -> CsvImport:
        self._read_header(table.header)
        for row in table.above:
            self._read_title(row)
        for row in table.rows if not self.errors else ():
            self._read_row(row, table.header)
            if len(self.errors) >= MAX_PROBLEMS:
                break
        if not table.rows:
            self.warnings.append(Problem("No rows follow the header.", table.header.number, 1, warning=True))
        names = self._merged_names()
        if self.errors:
            return CsvImport(None, self.errors, self.warnings, len(table.rows))
        context = set_values(replace(self.context, names=names), self.scope, self.changes)
        return CsvImport(context, [], self.warnings[:MAX_PROBLEMS], len(self.changes))

    def _attribute(self, heading: str) -> str | None:
        if heading in self.types:
            return heading
        alike = [name for name in self.types if name.casefold() == heading.casefold()]
        return alike[0] if len(alike) == 1 else None

    def _read_header(self, header: Row) -> None:
        headings = {index: _heading(cell) for index, cell in enumerate(header.cells) if cell}
        keys = (i for word in _KEY_HEADINGS[self.scope] for i in headings if headings[i].casefold() == word)
        self.key_column = next(keys, min(headings))
        key = headings.pop(self.key_column)
        if key.casefold() not in _KEY_HEADINGS[self.scope] and self._attribute(key) is not None:
            message = f"No column says whose values these are. Add one headed `{key_heading(self.scope)}`."
            self.errors.append(Problem(message, header.number, 1))
        for index, heading in headings.items():
            name = self._attribute(heading)
            is_name = self.scope is Scope.SUBJECT and heading.casefold() == name_heading(self.types)
            if is_name and heading not in self.types and self.name_column is None:
                self.name_column = index
            elif name is None and not is_name:
                missing = unknown(
                    f"{self.scope} attribute", heading, self.types, "Declare it, or drop the column."
                )
                self.errors.append(Problem(str(missing), header.number, index + 1))
            elif name is None or name in self.columns.values():
                self.errors.append(Problem(f"{quoted(heading)} heads two columns.", header.number, index + 1))
            else:
                self.columns[index] = name

    def _read_title(self, row: Row) -> None:
        first = next(cell for cell in row.cells if cell)
        if any(re.fullmatch(r"0x[0-9a-fA-F]{40}|did:\S+", cell) for cell in row.cells):
            self.errors.append(
                Problem("This row holds an identity, but stands above the header.", row.number, 1)
            )
        else:
            self.warnings.append(
                Problem(f"Skipped above the header: {quoted(first)}.", row.number, 1, warning=True)
            )

    def _read_row(self, row: Row, header: Row) -> None:
        if row.cells == header.cells:
            return
        used = {self.key_column, self.name_column, *self.columns}
        width = max(index for index in used if index is not None) + 1
        stray = next((index for index, cell in enumerate(row.cells) if cell and index not in used), None)
        if stray is not None:
            message = "This cell is under no heading. Put a cell that holds the separator in double quotes."
            self.errors.append(Problem(message, row.number, stray + 1))
        elif len(row.cells) < width:
            # Taking the missing cells as empty would remove values from a file that was cut short.
            message = f"The row has {len(row.cells)} cells, and the header has {width}. Add the empty ones."
            self.errors.append(Problem(message, row.number, len(row.cells) + 1))
        else:
            self._read_cells(row)

    def _read_cells(self, row: Row) -> None:
        entity = self._entity(row)
        values = {
            name: self._cell(row, index, name, self.types[name]) for index, name in self.columns.items()
        }
        if entity is None:
            return
        if (first := self.first_rows.setdefault(entity, row.number)) != row.number:
            message = f"This is the same {self.scope} as in row {first}. Keep one row."
            self.errors.append(Problem(message, row.number, self.key_column + 1))
        self.changes[entity] = values
        if self.name_column is not None and isinstance(entity, Address):
            name = self._cell(row, self.name_column, "name", Type.STRING)
            if isinstance(name, str):
                self.names[entity] = (name, row.number)

    def _entity(self, row: Row) -> ResourceId | None:
        if not row.cells[self.key_column]:
            self.errors.append(Problem(f"The row names no {self.scope}.", row.number, self.key_column + 1))
        type = Type.ADDRESS if self.scope is Scope.SUBJECT else Type.STRING
        key = self._cell(row, self.key_column, self.scope.value, type)
        try:
            return (
                parse_resource_id(key) if isinstance(key, str) else key if isinstance(key, Address) else None
            )
        except OndacError as error:
            self.errors.append(Problem(str(error), row.number, self.key_column + 1))
            return None

    def _cell(self, row: Row, index: int, heading: str, type: Type) -> Value | None:
        cell = row.cells[index]
        if not cell:
            return None
        if message := doubt(cell):
            self.warnings.append(Problem(message, row.number, index + 1, warning=True))
        try:
            return self._value(cell, type)
        except OndacError as error:
            self.errors.append(Problem(f"Under {quoted(heading)}: {error}", row.number, index + 1))
            return None

    def _value(self, cell: str, type: Type) -> Value:
        if type is Type.BOOL and cell.casefold() in _BOOLS:
            return _BOOLS[cell.casefold()]
        if kept := re.fullmatch(r'="([^"]*)"', cell):
            text = kept[1]
        elif (text := unmarked(cell)) == cell:
            check_intact(cell, type)
        if type.element is Type.ADDRESS and text.startswith("'0x"):
            text = text[1:]
        if type.is_set and ";" in text and '"' not in text:
            raise OndacError(
                f"{quoted(text)} may be one element or several.",
                "Put commas between elements, or this one in double quotes.",
            )
        return read_text(text, type, self.chain_id, self.book)

    def _merged_names(self) -> dict[Address, str]:
        names = {address: name for address, name in self.context.names.items() if address not in self.names}
        owners = {name: address for address, name in names.items()}
        for address, (name, number) in self.names.items():
            try:
                check_name(name, "address")
                if owners.setdefault(name, address) != address:
                    raise OndacError(
                        f"{quoted(name)} is already the name of {owners[name]}.", "Choose another."
                    )
            except OndacError as error:
                self.errors.append(Problem(str(error), number, (self.name_column or 0) + 1))
            names[address] = name
        return names


def _heading(cell: str) -> str:
    text = composed(unmarked(cell))
    try:
        return str(read_text(text, Type.STRING))
    except OndacError:
        return text
