"""The manual's first walk, key by key as its table has it."""

import re

from tests.support.tools import ROOT
from tests.support.ui import on_demo


async def test_each_row_of_the_walk_shows_what_the_page_says(demo_home):
    walk = (ROOT / "docs" / "first-steps.md").read_text("utf-8").partition("## Next")[0]
    rows = re.findall(r"^\| (.*`) \| .* \| (.*) \|$", walk, re.MULTILINE)
    assert len(rows) == 9
    async with on_demo(size=(160, 40)) as ui:
        await ui.until("on chain now: ✓ PERMIT")
        for pressed, seen in rows:
            keys = re.findall("`(.*?)`", pressed)
            await (ui.type(*keys) if pressed.startswith("type") else ui.press(*keys))
            await ui.until(lambda seen=seen: seen in " ".join(ui.text.split()))
