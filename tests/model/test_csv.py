import csv
import io
import unicodedata
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ondac_tui.model import edits
from ondac_tui.model.context import Context
from ondac_tui.model.csv_export import export_csv
from ondac_tui.model.csv_import import import_csv
from ondac_tui.model.spreadsheet import safe_cell
from ondac_tui.model.typed_values import read_text, write_text
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Type
from ondac_tui.printable import printable
from tests.model.samples import AUDITOR, OUTSIDER, TREASURER, prose, quick, sample, stored_contexts, values

CLEAN = f'subject,role,level,verified,teams\n{OUTSIDER},café,1000,true,"a, b"\nauditor-1,auditor,,false,\n'


def imported(text: str) -> Context:
    result = import_csv(sample(), Scope.SUBJECT, text)
    assert result.context is not None, result.errors
    return result.context


def test_a_row_sets_and_removes_values_and_other_rows_stay() -> None:
    assert imported(CLEAN).subjects == {
        TREASURER: sample().subjects[TREASURER],
        AUDITOR: {"role": "auditor", "verified": False},
        OUTSIDER: {"role": "café", "level": 1000, "verified": True, "teams": {"a", "b"}},
    }


@pytest.mark.parametrize(
    "saved",
    [
        "\ufeff" + CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace('"a; b"', "a, b"),
        CLEAN.replace(",", "\t").replace("a\t b", "a,b"),
        "sep=|\n" + CLEAN.replace(",", "|").replace("a| b", "a\nb"),
        "Subject,,,,\n\nStaff, as of May\n" + CLEAN + ",,,,\n\n",
        CLEAN.replace(",", " , ").replace("\n", "\xa0\n"),
        CLEAN.replace("\n", ",,\n"),
        "".join(f",{line}\n" for line in CLEAN.splitlines()),
        CLEAN.replace("true", "TRUE").replace("false", "FALSCH").replace("subject,role", "Address,Role"),
        CLEAN.replace("1000", "1000.00").replace("0x", "'0x").replace("café", '"=""café"""'),
        unicodedata.normalize("NFD", CLEAN),
    ],
    ids=range(12),
)
def test_a_file_as_a_spreadsheet_saves_it_reads_as_a_clean_one(saved: str) -> None:
    assert imported(saved) == imported(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "row", "column", "says"),
    [
        (str(OUTSIDER), "1.2E+47", 2, 1, "leaves of an address"),
        ("1000", "1E+18", 2, 3, "digits are lost"),
        ("1000", "1.000", 2, 3, "thousands separator"),
        ("1000", '"1,000"', 2, 3, "thousands separator"),
        ("1000", "01/02/2027", 2, 3, "several ways"),
        ("café", "#NAME?", 2, 2, "formula"),
        ("café", "caf\ufffd", 2, 2, "encoding"),
        ("true", "maybe", 2, 4, "not a bool"),
        ('"a, b"', "a;b", 2, 5, "one element or several"),
        ('"a, b"', "a, b", 2, 6, "no heading"),
        ('"a, b"', '"a, b', 2, None, "not closed"),
        (",,false,", "", 3, 3, "has 2 cells"),
        ("auditor-1", OUTSIDER.hex, 3, 1, "same subject as in row 2"),
        ("auditor-1", "", 3, 1, "names no subject"),
        ("level", "levle", 1, 3, "Did you mean `level`?"),
        ("level", "Role", 1, 3, "two columns"),
        ("subject,role,level,verified,teams", "who,what", 1, 1, "No header"),
        ("subject,", "", 1, 1, "whose values"),
        ("subject,", f"{TREASURER},x\nsubject,", 1, 1, "above the header"),
    ],
)
def test_a_damaged_cell_is_named_by_row_and_column(
    old: str, new: str, row: int, column: int | None, says: str
) -> None:
    result = import_csv(sample(), Scope.SUBJECT, CLEAN.replace(old, new))
    assert result.context is None
    [error] = result.errors
    assert (error.line, error.column) == (row, column)
    assert says in error.message


@pytest.mark.parametrize(
    ("old", "new", "column"),
    [("1000", "1234567890123450000", 3), ("café", "cafÃ©", 2), ("café", "a\xa0b", 2)],
)
def test_a_doubtful_cell_is_pointed_out(old: str, new: str, column: int) -> None:
    [warning] = import_csv(sample(), Scope.SUBJECT, CLEAN.replace(old, new)).warnings
    assert (warning.line, warning.column) == (2, column)


@pytest.mark.parametrize("text", ["a\u200b", "\ufffd"])
def test_a_string_that_looks_damaged_survives_an_export(text: str) -> None:
    context = edits.set_values(
        sample(), Scope.SUBJECT, {AUDITOR: {"role": text, "teams": frozenset({"", text})}}
    )
    assert imported(export_csv(context, Scope.SUBJECT)) == context


def test_a_name_column_names_subjects() -> None:
    assert imported(f"subject,name\n{OUTSIDER},guest-1\n").names[OUTSIDER] == "guest-1"
    [error] = import_csv(sample(), Scope.SUBJECT, f"subject,name\n{OUTSIDER},auditor-1\n").errors
    assert "already the name" in error.message


@pytest.mark.parametrize(
    "text", ["=cmd()", "+1", "-1", "@a", "\t=1", " =1", "007", "1e5", "1/2", "3-Mar", "9" * 20]
)
def test_a_spreadsheet_gets_nothing_to_run_or_rewrite(text: str) -> None:
    assert safe_cell(text) == f"'{text}"


@pytest.mark.parametrize("text", ["treasurer", "17", "marketing", "may", "'s-Hertogenbosch", str(AUDITOR)])
def test_an_ordinary_cell_is_left_alone(text: str) -> None:
    assert safe_cell(text) == text


@quick(120)
@given(stored_contexts(), st.sampled_from([Scope.SUBJECT, Scope.RESOURCE]))
def test_an_export_is_safe_and_imports_as_it_was(context: Context, scope: Scope) -> None:
    context = replace(context, names={a: name for a, name in context.names.items() if a in context.subjects})
    text = export_csv(context, scope)
    assert not any(cell.startswith(tuple("=+-@")) for row in csv.reader(io.StringIO(text)) for cell in row)
    emptied = edits.with_entities(context, scope, {})
    result = import_csv(replace(emptied, names={}) if scope is Scope.SUBJECT else emptied, scope, text)
    assert result.context == context, result.errors


@quick(200)
@given(st.integers(0, len(CLEAN)), st.integers(0, 9), prose | st.text(',;"\n\0=sep', max_size=5))
def test_a_damaged_file_never_crashes(start: int, length: int, inserted: str) -> None:
    result = import_csv(sample(), Scope.SUBJECT, CLEAN[:start] + inserted + CLEAN[start + length :])
    assert (result.context is None) == bool(result.errors)
    assert all(error.line and printable(error.message) == error.message for error in result.errors)


@quick(200)
@given(st.data(), st.sampled_from(Type))
def test_a_value_reads_back_from_a_form_field(data: st.DataObject, type: Type) -> None:
    value = data.draw(values(type, 0))
    assert read_text(write_text(value), type) == value
