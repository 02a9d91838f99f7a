import sqlite3
import subprocess
import sys
from collections import Counter
from contextlib import closing
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ondac_tui.audit.coverage import Coverage
from ondac_tui.audit.entry import Filter, Kind
from ondac_tui.audit.selection import Selection
from ondac_tui.audit.statistics import Statistics, statistics
from ondac_tui.audit.store import Mark, Store
from ondac_tui.errors import OndacError
from tests.audit.entries import PARTIES, VAULT, append, made_up

ENTRIES = made_up(2500)


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    with closing(Store(tmp_path_factory.mktemp("index") / "audit.db")) as store:
        for start in range(0, len(ENTRIES), 500):
            append(store, ENTRIES[start : start + 500])
        yield store


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "audit.db")) as store:
        yield store


def everything(store, wanted=None):
    return list(Selection(store, wanted or Filter()).oldest_first())


# Each value of each field, with what it must select, written without the store.
FIELDS = {
    "kinds": {
        frozenset({Kind.DENIED}): lambda e: e.kind == "denied",
        frozenset({Kind.CHANGE, Kind.PERMITTED}): lambda e: e.kind != "denied",
    },
    "subject": {
        "TRÉSORIER": lambda e: PARTIES[1] in e.parties,
        str(PARTIES[2].address): lambda e: PARTIES[2] in e.parties,
        "nobody": lambda e: False,
    },
    "target": dict.fromkeys(["Vault", str(VAULT)], lambda e: e.outcome.target == VAULT),
    "function": {
        "withdraw(address,uint256)": lambda e: e.outcome.target == VAULT,
        "0x01020304": lambda e: e.outcome.reason == "Unbound.",
    },
    "policy": {
        "limits": lambda e: e.outcome.reason != "Unbound.",
        "minting": lambda e: e.kind == "change",
    },
    "since": {1400: lambda e: e.time >= 1400, 2300: lambda e: e.time >= 2300, 2**200: lambda e: False},
    "until": {1100: lambda e: e.time <= 1100, 2400: lambda e: e.time <= 2400},
    "words": {
        ("0%",): lambda e: "0%" in e.arguments,
        ("1_0",): lambda e: "1_0" in e.arguments,
        ("e\u0301te\u0301",): lambda e: "ÉTÉ" in e.arguments,
        ("'; drop", "$CAP"): lambda e: "DROP" in e.arguments and "$cap" in e.outcome.clause,
        ("cler",): lambda e: PARTIES[0] in e.parties,
        (f"0x{ENTRIES[7].tx.hex()[:11]}",): lambda e: e is ENTRIES[7],
        (f"0x{ENTRIES[9].data[16:].hex()}",): lambda e: e is ENTRIES[9],
    },
}
FILTERS = st.lists(
    st.sampled_from([(field, value) for field, values in FIELDS.items() for value in values]), max_size=3
).map(dict)


def matching(fields):
    return [entry for entry in ENTRIES if all(FIELDS[field][value](entry) for field, value in fields.items())]


def test_entries_come_back_as_they_went_in(full):
    assert everything(full) == ENTRIES


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(FILTERS, st.lists(st.tuples(st.floats(0, 1), st.integers(1, 60)), min_size=1, max_size=5))
def test_any_page_of_any_filter_is_what_a_plain_search_finds(full, fields, pages):
    expected = matching(fields)[::-1]
    selection = Selection(full, Filter(**fields))
    assert selection.count == len(expected)
    for place, size in pages:
        row = int(place * len(expected))
        assert selection.page(row, size) == expected[row : row + size]


@settings(derandomize=True, max_examples=30, deadline=None, database=None)
@given(FILTERS)
def test_statistics_count_the_matching_denials(full, fields):
    fields.pop("kinds", None)
    denials = [entry for entry in matching(fields) if entry.kind == "denied"]
    found = statistics(full, Filter(**fields), bars=12)
    assert found.denials == len(denials)
    assert len(found.bars) <= 12
    bars = Counter((entry.time - found.start) // found.step for entry in denials)
    assert {bar: count for bar, count in enumerate(found.bars) if count} == bars
    assert dict(found.subjects) == Counter(entry.parties[0] for entry in denials)
    clauses = Counter(entry.outcome.clause or entry.outcome.reason for entry in denials)
    assert {clause: count for _, clause, count in found.clauses} == clauses
    assert [count for *_, count in found.clauses] == sorted(clauses.values(), reverse=True)


def test_an_empty_index_has_nothing(store):
    assert everything(store, Filter(since=0, words=("x",))) == []
    assert statistics(store, Filter()) == Statistics()


@pytest.mark.parametrize("wanted", [Filter(), Filter(frozenset({Kind.DENIED})), Filter(words=("amount",))])
def test_a_selection_follows_growth_and_rewinds(store, wanted):
    append(store, ENTRIES[:50])
    first = Selection(store, wanted)
    append(store, ENTRIES[50:100])
    assert first.page(0, 1)[0].number <= 50
    grown = Selection(store, wanted, first)
    assert grown.page(0, 100) == everything(store, wanted)[::-1]

    store.rewind(70)
    assert (store.tip().block, store.surviving(grown.version)) == (50, 50)
    assert store.coverage() == [Coverage(1, 50, "trace_block")]
    other = [entry for entry in made_up(120, seed=1) if entry.block > 50]
    append(store, other)
    assert grown.page(0, 10) == []
    with pytest.raises(OndacError, match="reorganised"):
        list(grown.oldest_first())
    assert everything(store) == ENTRIES[:50] + other
    again = Selection(store, wanted, grown)
    assert again.page(0, 200) == everything(store, wanted)[::-1]
    denied = Selection(store, replace(wanted, kinds=frozenset({Kind.DENIED}), words=()))
    assert denied.count == sum(entry.kind == "denied" for entry in ENTRIES[:50] + other)


def test_a_range_that_another_process_has_stored_is_refused(store):
    append(store, ENTRIES[:5])
    assert not store.append(None, Mark(5, "0x5"), [Coverage(1, 5, "replay")], ENTRIES[:5])
    assert everything(store) == ENTRIES[:5]


RACER = """
import sys
from pathlib import Path
from ondac_tui.audit.store import Mark, Store
from tests.audit.entries import made_up
entries = made_up(300)
print(flush=True); input()
store = Store(Path(sys.argv[1]))
while (done := tip.block if (tip := store.tip()) else 0) < 300:
    store.append(tip, Mark(done + 2, ""), [], entries[done : done + 2])
"""


def test_processes_that_race_store_each_entry_once(tmp_path):
    command = [sys.executable, "-c", RACER, str(tmp_path / "audit.db")]
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as one,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as two,
    ):
        for racer in (one, two):
            racer.stdout.readline()
        for racer in (one, two):
            racer.stdin.write(b"\n")
            racer.stdin.flush()
    assert (one.returncode, two.returncode) == (0, 0)
    with closing(Store(tmp_path / "audit.db")) as store:
        assert everything(store) == made_up(300)


def test_old_marks_are_thinned_but_never_all_lost(store):
    for block in range(10, 4000, 10):
        store.append(store.tip(), Mark(block, ""), [], [])
    blocks = [mark.block for mark in store.marks()]
    assert blocks[:3] == [10, 1010, 2010]
    assert blocks[3:] == list(range(4000 - 128 * 10, 4000, 10))


def test_what_was_seen_never_exceeds_what_is_there(store):
    append(store, ENTRIES[:5])
    append(store, ENTRIES[5:9])
    assert store.seen() is None
    store.mark_seen(99)
    assert store.seen() == 9
    store.rewind(5)
    assert store.seen() == 5


def test_the_file_may_be_deleted_while_it_is_open(store):
    append(store, ENTRIES[:5])
    before = store.version()
    store.database.path.unlink()
    assert store.tip() is None
    append(store, ENTRIES[:7])
    assert store.surviving(before) == 0
    assert everything(store) == ENTRIES[:7]


def test_a_damaged_file_is_started_afresh(tmp_path):
    (tmp_path / "audit.db").write_bytes(b"not a database" * 100)
    with closing(Store(tmp_path / "audit.db")) as store:
        append(store, ENTRIES[:3])
        assert everything(store) == ENTRIES[:3]


def test_a_newer_format_is_refused_by_name_and_kept(tmp_path):
    with closing(sqlite3.connect(tmp_path / "audit.db")) as connection:
        connection.execute("PRAGMA user_version = 7")
    with pytest.raises(OndacError, match="has format 7"):
        Store(tmp_path / "audit.db")
    assert (tmp_path / "audit.db").exists()


def test_a_folder_that_cannot_be_made_is_a_plain_error(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(OndacError, match="cannot be used"):
        Store(tmp_path / "file" / "audit.db")
