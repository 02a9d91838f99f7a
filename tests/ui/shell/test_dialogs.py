import asyncio
from functools import partial

from ondac_tui.ui.dialogs.simple import Confirm
from tests.support.ui import on_demo


async def test_a_closing_dialog_that_asks_for_another_does_not_end_the_app(demo_home):
    async with on_demo() as ui:
        app = ui.app
        # Closing takes several turns of the loop, and ends by cancelling the dialog's flows.
        for turns in range(6):
            dialog = Confirm("First?", "", "Yes")
            await app.push_screen(dialog)
            await ui.until("First?")
            dialog.answer(None)
            for _ in range(turns):
                await asyncio.sleep(0)
            dialog.run_worker(partial(dialog.ask, Confirm("Second?", "", "Yes")))
            await asyncio.sleep(0.2)
            assert app.is_running, turns
            await ui.press("escape")
            assert app.screen is app.frame
