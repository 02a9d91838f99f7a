"""The Audit pane of the real app over 1,000,000 entries: how long each step takes to show, and the memory.

PYTHONPATH=. python benchmarks/audit_pane.py [--entries N]
"""

from __future__ import annotations

import argparse
import asyncio
import os
import random
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

from ondac_tui.audit.entry import Entry, Filter, Kind, Party
from ondac_tui.audit.store import Mark, Store
from ondac_tui.policy.values import Address
from ondac_tui.ui.audit.pane import AuditPane
from ondac_tui.ui.audit.rows import pages_around
from ondac_tui.workspace.audit import AuditTrail
from ondac_tui.workspace.opening import open_workspace
from ondac_tui.workspace.options import ConnectOptions
from ondac_tui.workspace.workspace import Workspace
from tests.support import tools  # noqa: F401 - it points the sandbox at the Anvil that the tests use
from tests.support.ui import Ui, running

TARGET_MS, TEXT_TARGET_MS, TARGET_MB = 100, 1000, 250
RUNS = 3
SUBJECTS = 10_000
FIRST_TIME = 1_700_000_000
SECONDS_APART = 12
EVERY_OUTCOME = "is:denied,permitted,change"


def multiplied(real: list[Entry], count: int) -> Iterator[Entry]:
    """The demo's requests over and over, by many subjects. One of them makes a third of all."""
    draw = random.Random(0)
    parties = [(Party(Address(0x10000 + number), f"subject-{number}"),) for number in range(SUBJECTS)]
    for number in range(count):
        entry, who = draw.choice(real), parties[0] if number % 3 == 0 else draw.choice(parties)
        yield entry._replace(
            time=FIRST_TIME + number * SECONDS_APART,
            tx=draw.randbytes(32),
            parties=who,
            key=who[0].address,
            arguments=f"{entry.arguments}, ref: {number}",
        )


def fill(workspace: Workspace, count: int) -> Path:
    with AuditTrail(workspace) as trail:
        trail.sync()
        real = list(trail.select(Filter(frozenset({Kind.DENIED, Kind.PERMITTED}))).oldest_first())
    with closing(Store(workspace.folder / "audit.sqlite")) as store:
        entries = multiplied(real, count)
        while batch := list(islice(entries, 50_000)):
            workspace.rpc.call("evm_mine")
            head = workspace.rpc.head()
            store.append(store.tip(), Mark(head.number, head.hash), [], batch)
        store.mark_seen(store.version().entries)
        return store.database.path


def report(name: str, samples: list[float], target: int | None, note: str = "") -> None:
    taken = statistics.median(samples) * 1000
    verdict = "" if target is None else f"target {target}: {'met' if taken < target else 'MISSED'}"
    print(f"  {name:58} {taken:6.0f} ms  {verdict:19} {note}".rstrip(), flush=True)


async def until_shown(
    ui: Ui, pane: AuditPane, act: Callable[[], object], done: Callable[[], object]
) -> float:
    """From the action until the rows are loaded and the screen has been drawn."""
    began = time.perf_counter()
    act()
    while not (done() and (pane.table.current or not pane.table.row_count)):
        await asyncio.sleep(0.001)
    painted = asyncio.Event()
    ui.app.call_after_refresh(painted.set)
    await painted.wait()
    return time.perf_counter() - began


async def measure_filter(ui: Ui, pane: AuditPane, text: str, target: int) -> None:
    table, rows = pane.table, pane.feed.rows

    async def search(query: str) -> float:
        before = rows.selection
        return await until_shown(
            ui, pane, lambda: table.set_query(query), lambda: rows.selection is not before
        )

    filtering, jumping = [], []
    for _ in range(RUNS):
        await search("policy:none")
        await ui.pilot.pause(0.1)
        filtering.append(await search(text))
        jumping.append(await until_shown(ui, pane, table.action_bottom, lambda: True))
    report(
        text.replace(EVERY_OUTCOME, "").strip() or "every entry", filtering, target, f"{len(rows):,} found"
    )
    report("  then jump to the end", jumping, TARGET_MS)


async def measure(workspace: Workspace, count: int) -> None:
    opening = []
    for _ in range(RUNS):
        began = time.perf_counter()
        with AuditTrail(workspace) as trail:
            trail.status()
            pages_around(trail.select(Filter(frozenset({Kind.DENIED}))), 0)
            opening.append(time.perf_counter() - began)
    report("open the index and read the first page", opening, TARGET_MS)

    early, late = (FIRST_TIME + count * SECONDS_APART * tenth // 10 for tenth in (1, 9))
    async with running(workspace) as ui:
        pane = ui.app.frame.panes["audit"]
        assert isinstance(pane, AuditPane)
        await ui.until(lambda: pane.feed.status and pane.feed.status.sources)
        showing = []
        for _ in range(RUNS):
            await ui.press("1")
            showing.append(await until_shown(ui, pane, lambda: ui.app.go("audit"), lambda: pane.is_current))
        report("open the pane", showing, TARGET_MS, f"the first time: {showing[0] * 1000:.0f} ms")
        fields = (
            *(
                "subject:subject-0",
                "subject:subject-77",
                "target:vault",
                "function:withdraw",
                "policy:minting",
            ),
            *(
                f"since:{early}",
                f"until:{early}",
                f"subject:subject-0 target:vault since:{early} until:{late}",
            ),
        )
        for text in (EVERY_OUTCOME, "is:permitted", *(f"{EVERY_OUTCOME} {each}" for each in fields)):
            await measure_filter(ui, pane, text, TARGET_MS)
        for word in ("nowhere", "ether", "424242", "0xabcd"):
            await measure_filter(ui, pane, f"{EVERY_OUTCOME} {word}", TEXT_TARGET_MS)
        assert pane.feed.trail is not None
        began = time.perf_counter()
        await asyncio.to_thread(pane.feed.trail.statistics, Filter())
        report("count for the chart, in the background", [time.perf_counter() - began], None)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    verdict = "met" if peak < TARGET_MB else "MISSED"
    print(f"  {'peak memory of the whole app':58} {peak:6.0f} MB  target {TARGET_MB}: {verdict}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, default=1_000_000)
    parser.add_argument("--step", choices=("fill", "measure"), help="one step alone, in ONDAC_HOME")
    arguments = parser.parse_args()
    if arguments.step is None:
        # A process each, so that the memory measured is the app's alone.
        with tempfile.TemporaryDirectory() as home:
            for step in ("fill", "measure"):
                command = [sys.executable, __file__, "--entries", str(arguments.entries), "--step", step]
                subprocess.run(command, env={**os.environ, "ONDAC_HOME": home}, check=True)
        return
    with open_workspace(ConnectOptions(sandbox=True)) as workspace:
        if arguments.step == "measure":
            asyncio.run(measure(workspace, arguments.entries))
        else:
            size = fill(workspace, arguments.entries).stat().st_size
            print(
                f"Audit: {arguments.entries:,} entries, {size / 1e6:.0f} MB on disk; medians of {RUNS}",
                flush=True,
            )


if __name__ == "__main__":
    main()
