"""Saving a previewed or audited request as a case."""

from __future__ import annotations

from itertools import count
from typing import Any

from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.model.analysis.cases import make_case
from ondac_tui.model.analysis.examples import call_text, function_called
from ondac_tui.model.context import Case, Context
from ondac_tui.model.naming import check_name
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.request import Request, World
from ondac_tui.ui.dialogs.form import Field, Form
from ondac_tui.ui.services import Services


async def save_case(
    pane: Services,
    request: Request,
    permit: bool | None,
    context: Context | None = None,
    world: World | None = None,
) -> None:
    """Ask for a name and the expected decision, and stage the case.

    The time, meters and view calls that the rule reads in `context` are saved as `world` gives them; by
    default, as the staged rule reads them from the chain now.
    """
    context = context or pane.snapshot.staged
    world = world or pane.workspace.previews.fetching_world(context)
    function, who = function_called(request, context), pane.who(request.subject)
    taken = pane.snapshot.staged.cases

    def free_name(text: str) -> str:
        check_name(name := text.strip(), "case")
        if name in taken:
            raise OndacError(f"There is already a case {quoted(name)}.", "Choose another name.")
        return name

    def submit(values: dict[str, Any]) -> tuple[str, Case]:
        return values["name"], make_case(context, request, values["expect"] == "permit", world)

    stem = "-".join(filter(None, (context.names.get(request.subject), function.name if function else "call")))
    names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    fields = [
        Field("name", "name", next(name for name in names if name not in taken), free_name),
        Field("expect", "must get", "permit" if permit else "deny", choices=("permit", "deny")),
    ]
    note = f"{who} calls {call_text(request, function, pane.names)}"
    if answer := await pane.ask(Form("Save as a case", fields, submit, note, button="Stage")):
        await pane.stage(lambda staged: edits.set_case(staged, *answer))
        pane.say(f"Staged the case {answer[0]}")
