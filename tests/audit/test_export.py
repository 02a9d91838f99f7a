import csv
import json

import pytest

from ondac_tui.audit.entry import Party
from ondac_tui.audit.export import COLUMNS, csv_lines, entry_json, json_lines
from ondac_tui.policy.values import Address
from ondac_tui.wording import iso_time
from tests.audit.entries import made_up


def test_csv_and_json_hold_the_same_fields():
    entries = made_up(20)
    rows = list(csv.DictReader(csv_lines(entries)))
    objects = [json.loads(line) for line in json_lines(entries)]
    assert [tuple(each) for each in objects] == [COLUMNS] * 20
    for row, found, entry in zip(rows, objects, entries, strict=True):
        assert row["tx"] == found["tx"] == f"0x{entry.tx.hex()}"
        assert row["subject"] == found["subject"] == str(entry.subject)
        assert row["signers"].split() == found["signers"]
        assert row["inferred"] == json.dumps(found["inferred"])


@pytest.mark.parametrize(
    "text", ["=cmd()", "+1", "-1", "@SUM(1)", " =1", "\t=1", "\r=1", "＝1", "a;=cmd()", 'a;"=1']
)
@pytest.mark.parametrize("separator", [",", ";"])
def test_no_cell_is_a_formula_whatever_the_separator(text, separator):
    entry = made_up(1)[0]._replace(parties=(Party(Address(1), text),), arguments=text)
    (row,) = csv.reader(csv_lines([entry], header=False), delimiter=separator)
    assert not [cell for cell in row if cell.lstrip().startswith(tuple("=+-@＝"))]
    assert text[-1] in "".join(row)


def test_neither_format_can_steer_a_terminal():
    name = "\x1b[2J\u202e\x9b\n\udc80"
    entry = made_up(1)[0]._replace(parties=(Party(Address(1), name),))
    for line in (*csv_lines([entry]), *json_lines([entry])):
        assert line.rstrip("\r\n").isprintable()
    assert entry_json(entry)["subject_name"] == name


def test_times_are_utc_and_survive_the_end_of_the_calendar():
    assert iso_time(1_800_000_000) == "2027-01-15T08:00:00Z"
    assert iso_time(2**62) == str(2**62)
