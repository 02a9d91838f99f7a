"""The Policies pane: its layout and its actions."""

from __future__ import annotations

from typing import ClassVar

from textual import on
from textual.binding import BindingType

from ondac_tui.policy.formatter import format_rule
from ondac_tui.ui.actions import bind
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.messages import Place
from ondac_tui.ui.policies import policy_flows, request_flows, rule_flows
from ondac_tui.ui.policies.external_editor import edit_outside
from ondac_tui.ui.policies.workbench import Workbench
from ondac_tui.ui.widgets.table import Table


class PoliciesPane(Workbench):
    SCOPED_CSS = False
    DEFAULT_CSS = """
    PoliciesPane {
        layout: grid;
        grid-size: 2 2;
        grid-columns: 21 1fr;
        grid-rows: 1fr 9;
        #policy-list { row-span: 2; }
        #preview { dock: right; width: 38%; }
    }
    .-wide PoliciesPane { grid-columns: 32 1fr; grid-rows: 1fr 14; #preview { width: 42%; } }
    .-narrow PoliciesPane {
        grid-columns: 26 1fr;
        grid-rows: 1fr 1fr;
        #policy-list { row-span: 1; }
        #preview { dock: none; width: 1fr; }
    }
    .-short PoliciesPane { #about { display: none; } #status, #effect { height: 1; } }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("stage", "Stage the rule"),
        bind("new", "New policy"),
        bind("edit", "Edit the rule"),
        bind("parameters", short="params"),
        bind("send", "Send the previewed request for real"),
        bind("try", "Preview another call", short="try"),
        bind("subject", "Preview as another subject", short="subject"),
        bind("what_if", "What if: other attributes, or another time", short="what if"),
        bind("format", "Format the rule"),
        bind("new_parameter", "Add a parameter", short="add param"),
        bind("rename", "Rename or describe the policy"),
        bind("delete", "Delete the policy"),
        bind("effect", short="access"),
        bind("history", "History of the policy"),
        bind("next_view", "Show or hide the normalised clauses", short="clauses"),
        bind("external_editor", "Edit the rule in $EDITOR", short="$EDITOR"),
        bind("undo", "Discard the edit that is not staged", short="discard"),
        bind("save_case", "Save the previewed request as a case", short="case"),
        bind("publish", "Publish the rule for other contexts", show=False),
    ]

    @on(Table.Selected, "#policy-table")
    def action_edit(self) -> None:
        self.redraw()
        self.screen.set_focus(self.editor)
        if self.editor.cursor_at_start_of_text:
            self.editor.move_cursor(self.editor.document.end)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "new":
            return True
        if action == "parameters" and self.parameters.has_focus_within:
            return False
        if action in ("stage", "undo"):
            return self.draft is not None or (action == "stage" and self.parameters.typed is not None)
        if action in ("format", "external_editor", "publish"):
            return not self.editor.read_only
        return self.policy in self.snapshot.staged.policies

    async def before_review(self) -> bool:
        self.record()
        if not self.parameters.stage_typed():
            return False
        if self.draft is None:
            return True
        if not self.problems:
            return await rule_flows.stage_rule(self)
        body = f"The edit to {self.policy} has an error, so it is not staged. It is kept as a draft."
        return bool(await self.ask(Confirm("Review without this edit?", body, "Review", danger=False)))

    @flow
    async def action_stage(self) -> None:
        self.take_edit()
        if self.parameters.stage_typed() and self.draft is not None:
            await rule_flows.stage_rule(self)

    @flow
    async def action_undo(self) -> None:
        await rule_flows.discard_draft(self)

    @flow
    async def action_format(self) -> None:
        self.editor.rewrite(format_rule(self.editor.text))

    @flow
    async def action_external_editor(self) -> None:
        self.editor.rewrite(edit_outside(self.shell, self.editor.text))

    @flow
    async def action_new(self) -> None:
        if name := await policy_flows.create(self):
            self.choose(name)
            self.screen.set_focus(self.editor)
            if self.editor.text == policy_flows.BLANK_RULE:
                self.editor.select_all()

    @flow
    async def action_rename(self) -> None:
        if name := await policy_flows.rename(self, self.policy):
            self.choose(name)

    @flow
    async def action_delete(self) -> None:
        await policy_flows.delete(self, self.policy)

    @flow
    async def action_publish(self) -> None:
        await policy_flows.publish(self, self.policy)

    def action_parameters(self) -> None:
        self.screen.set_focus(self.parameters.table)

    def action_new_parameter(self) -> None:
        self.parameters.action_new()

    def action_effect(self) -> None:
        self.rule.effect.action_details()

    def action_history(self) -> None:
        self.shell.go("audit", Place("history", self.policy))

    def action_next_view(self) -> None:
        self.preview.shows_normal_form = not self.preview.shows_normal_form
        self.preview.draw()

    @flow
    async def action_subject(self) -> None:
        await request_flows.choose_subject(self)

    @flow
    async def action_try(self) -> None:
        await request_flows.choose_call(self)

    @flow
    async def action_what_if(self) -> None:
        await request_flows.suppose(self)

    @flow
    async def action_send(self) -> None:
        await request_flows.send(self)

    @flow
    async def action_save_case(self) -> None:
        await request_flows.save_as_case(self)
