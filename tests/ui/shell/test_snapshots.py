"""Each pane of the demo at two sizes, as text. After a wanted change, run with ONDAC_UPDATE_SNAPSHOTS=1."""

import os
import re
import time
from pathlib import Path

import pytest

from ondac_tui.ui.tabs import TABS
from tests.support.ui import Ui, on_demo

FOLDER = Path(__file__).with_name("snapshots")
# What follows the clock, or any change to the contracts' code.
VARYING = re.compile(
    r"0x[0-9a-fA-F…]+|(\d{4}-)?\d\d-\d\d( \d\d:\d\d(:\d\d)?)?|\d\d:\d\d|[\d,]+(?= gas)|(?<=top )\d+"
)


def steady_text(ui: Ui) -> str:
    # The chart's bars move with the hour at which the demo was seeded.
    charts = [chart.content_region for chart in ui.app.screen.query("Chart") if chart.region]
    lines = []
    for y, line in enumerate(ui.text.splitlines()):
        for region in (each for each in charts if y in each.line_range):
            line = line[: region.x] + "░" * region.width + line[region.right :]
        lines.append(VARYING.sub(lambda found: "░" * len(found[0]), line))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("size", [(80, 24), (200, 60)], ids=lambda size: "{}x{}".format(*size))
async def test_each_pane_looks_as_recorded(demo_home, size):
    async with on_demo(size=size) as ui:
        for tab in TABS:
            path = FOLDER / "{}-{}x{}.txt".format(tab.id, *size)
            ui.app.go(tab.id)
            if os.environ.get("ONDAC_UPDATE_SNAPSHOTS"):
                await ui.pilot.pause(4)
                path.write_text(steady_text(ui), "utf-8")
            wanted, deadline = path.read_text("utf-8"), time.monotonic() + 30
            # A pane fills in as its background work ends.
            while steady_text(ui) != wanted and time.monotonic() < deadline:
                await ui.pilot.pause(0.1)
            assert steady_text(ui) == wanted
