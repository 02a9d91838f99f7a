"""The attributes that one scope declares: their list, and declaring, editing, renaming and deleting one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

from textual import on
from textual.binding import BindingType
from textual.content import Content

from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.model.context import Context
from ondac_tui.model.renames import rename_attribute
from ondac_tui.policy.schema import Declaration
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Type
from ondac_tui.ui.actions import bind
from ondac_tui.ui.attributes.uses import attribute_readers
from ondac_tui.ui.attributes.view import staged_mark
from ondac_tui.ui.dialogs.fields import brief, read_value, value_text
from ondac_tui.ui.dialogs.form import Field, FieldError, Form
from ondac_tui.ui.dialogs.naming import rule_name_field
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import MUTED, WARN, Part, facts, join, safe
from ondac_tui.ui.widgets.panel import Panel
from ondac_tui.ui.widgets.table import Column, Table
from ondac_tui.wording import count_of

_TYPES = [Type.STRING, *(each for each in Type if each is not Type.STRING)]


def _holders(context: Context, scope: Scope, name: str) -> int:
    return sum(name in values for values in edits.entities(context, scope).values())


class Declarations(Services, Panel):
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("new", "Declare an attribute"),
        bind("edit", "Edit the attribute's type or default"),
        bind("rename", "Rename the attribute"),
        bind("delete", "Delete the attribute"),
    ]

    def __init__(self, scope: Scope) -> None:
        self.table = Table(
            [Column("")],
            header=False,
            empty=f"None yet. Press {{new}} to declare one; a rule then reads it as {scope}.NAME.",
            copy_text=lambda name: f"{scope}.{name}",
        )
        super().__init__(self.table, title="Declared")
        self.scope = scope

    def draw(self) -> None:
        live, declared = self.snapshot.live, edits.declarations(self.snapshot.staged, self.scope)

        def cells(name: str) -> Sequence[Content]:
            mark = staged_mark(live.attributes.get((self.scope, name)), declared[name])
            return join(safe(name), mark), safe(declared[name].type, MUTED)

        widest = max((len(each.type) for each in declared.values()), default=1)
        self.table.columns = [Column(""), Column("", widest, right=True)]
        self.table.show(sorted(declared), cells, key=lambda name: name)

    def about(self, name: str) -> Content:
        context = self.snapshot.staged
        declared = context.attributes[self.scope, name]
        default: Part = (
            brief(declared.default, self.names)
            if declared.default is not None
            else (
                "the empty set" if declared.type.is_set else "none: undefined where unset",
                MUTED,
            )
        )
        listed: list[tuple[str, Part]] = [("type", declared.type.value), ("default", default)]
        if self.scope is not Scope.STATE:
            listed.append(("stored for", count_of(_holders(context, self.scope, name), self.scope)))
        readers = attribute_readers(context, self.scope, name)
        return facts([*listed, ("read by", safe(", ".join(readers)) if readers else ("no policy", MUTED))])

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action == "new" or self.table.current is not None

    async def _ask(self, title: str, name: str = "") -> tuple[str, Declaration] | None:
        context, chain_id, scope = self.snapshot.staged, self.snapshot.chain_id, self.scope
        before = context.attributes.get((scope, name), Declaration(Type.STRING))
        fields = [
            *(
                ()
                if name
                else [rule_name_field("attribute", edits.declarations(context, scope), f"{scope}.")]
            ),
            Field("type", "Type", before.type, Type, choices=[each.value for each in _TYPES]),
            Field(
                "default",
                "Default",
                value_text(before.default, context),
                hint="holds wherever no value is stored; without one, that is undefined",
                optional=True,
                when=lambda texts: not Type(texts["type"]).is_set,
            ),
        ]

        def submit(values: dict[str, Any]) -> tuple[str, Declaration]:
            kind, text = values["type"], values["default"]
            try:
                default = None if text is None else read_value(text, kind, context, chain_id)
            except OndacError as error:
                raise FieldError("default", error.cause, error.remedy) from None
            return values.get("name", name), Declaration(kind, default)

        answer: tuple[str, Declaration] | None = await self.ask(Form(title, fields, submit, button="Stage"))
        return answer

    @flow
    async def action_new(self) -> None:
        noun = "context" if self.scope is Scope.STATE else self.scope
        if answer := await self._ask(f"Declare a {noun} attribute"):
            name, declared = answer
            await self.stage(lambda context: edits.set_attribute(context, self.scope, name, declared))
            self.table.select(name)

    @on(Table.Selected)
    def _chosen(self) -> None:
        self.action_edit()

    @flow
    async def action_edit(self) -> None:
        name, scope, context = self.table.current, self.scope, self.snapshot.staged
        if name is None or not (answer := await self._ask(f"Edit {scope}.{name}", name)):
            return
        declared = answer[1]
        if declared.type is not context.attributes[scope, name].type and not await self._may_retype(name):
            return
        await self.job("Staging", lambda _: self._stage_declaration(name, declared))

    def _stage_declaration(self, name: str, declared: Declaration) -> None:
        self.workspace.staging.stage(lambda context: edits.set_attribute(context, self.scope, name, declared))

    async def _may_retype(self, name: str) -> bool:
        context, scope = self.snapshot.staged, self.scope
        losses: list[Part] = []
        if stored := _holders(context, scope, name):
            losses.append(f"A new type drops the {count_of(stored, 'stored value')}.")
        if readers := attribute_readers(context, scope, name):
            losses.append((f"Its readers must fit the new type before you sign: {', '.join(readers)}.", WARN))
        question = Confirm(f"Change the type of {scope}.{name}?", join(*losses, sep="\n\n"), "Change it")
        return not losses or bool(await self.ask(question))

    @flow
    async def action_rename(self) -> None:
        old, scope, staging = self.table.current, self.scope, self.workspace.staging
        if old is None:
            return

        def submit(values: dict[str, Any]) -> str:
            if values["name"] != old:
                staging.stage(lambda context: rename_attribute(context, scope, old, values["name"]))
            return str(values["name"])

        field = rule_name_field(
            "attribute", edits.declarations(self.snapshot.staged, scope), f"{scope}.", old
        )
        note = "Its values move with it, and the rules that read it are rewritten."
        if new := await self.ask(Form(f"Rename {scope}.{old}", [field], submit, note, "Stage")):
            self.table.select(new)

    @flow
    async def action_delete(self) -> None:
        name, scope, context, staging = (
            self.table.current,
            self.scope,
            self.snapshot.staged,
            self.workspace.staging,
        )
        if name is None:
            return
        if readers := attribute_readers(context, scope, name):
            raise OndacError(
                f"`{scope}.{name}` is still read by {', '.join(readers)}.",
                "Take it out of those rules first.",
            )
        body = (
            f"Its {count_of(_holders(context, scope, name), 'stored value')} will go with it, once you sign."
        )
        if await self.ask(Confirm(f"Delete {scope}.{name}?", body, "Delete")):
            await self.job(
                "Staging", lambda _: staging.stage(lambda c: edits.delete_attribute(c, scope, name))
            )
