"""One identity: its keys, changing them in the registry, and suspending it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType

from ondac_tui.errors import OndacError
from ondac_tui.model import edits
from ondac_tui.model.validation import NOBODY, validate
from ondac_tui.policy.values import Address
from ondac_tui.ui.actions import bind, key_of
from ondac_tui.ui.attributes.identity_text import alarms, identity_facts
from ondac_tui.ui.dialogs.base import Dialog
from ondac_tui.ui.dialogs.fields import identity_field
from ondac_tui.ui.dialogs.form import Field, FieldError, Form
from ondac_tui.ui.dialogs.picker import Choice, Picker
from ondac_tui.ui.dialogs.simple import Confirm
from ondac_tui.ui.jobs import flow
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import GOOD, MUTED, WARN, error_text, join, safe, when
from ondac_tui.ui.widgets.panel import Scroller
from ondac_tui.wording import count_of
from ondac_tui.workspace.deploying import parse_duration
from ondac_tui.workspace.identities import IdentityView
from ondac_tui.workspace.outcome import Outcome
from ondac_tui.workspace.progress import Progress

_SENT_NOW = "This is sent now, signed by the identity's owner. It holds in every context on this registry."
_PKH = "Under did:pkh an identity is its key: it cannot be rotated, delegated or suspended."


class _Body(Scroller):
    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        # The dialog copies the DID.
        return action != "copy"


class IdentityScreen(Dialog[None]):
    DEFAULT_CSS = """
    IdentityScreen {
        & > #dialog { width: 92; }
        Scroller { height: auto; min-height: 4; max-height: 75vh; padding: 0 1; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("rotate", short="rotate"),
        bind("new", "Add a delegate", short="delegate"),
        bind("delete", "Revoke a delegate"),
        bind("act_for", short="act for"),
        bind("suspend"),
        bind("copy", "Copy the DID"),
    ]

    def __init__(self, owner: Services, identity: Address) -> None:
        super().__init__(f"Identity of {owner.who(identity)}")
        self.identity = identity
        self._view: IdentityView | None = None
        self._body = _Body()
        self._news = ""

    def compose_body(self) -> ComposeResult:
        yield self._body

    def on_mount(self) -> None:
        self._load()

    @flow(group="identity")
    async def _load(self) -> None:
        identities = self.workspace.identities
        try:
            self._view = await self.job("Asking the chain", lambda _: identities.describe(self.identity))
        except OndacError as error:
            self._body.show(error_text(error))
        self._draw()

    def _draw(self) -> None:
        if (view := self._view) is None:
            return
        snapshot = self.snapshot
        loud = alarms(view, snapshot)
        parts = [*([join(*loud, sep="\n")] if loud else []), identity_facts(view, snapshot, self.who)]
        if snapshot.registry is None:
            parts.append(safe(_PKH, MUTED))
        if self._news:
            parts.append(safe(f"✓ {self._news}", GOOD))
        self._body.show(join(*parts, sep="\n\n"))
        self.key_labels["suspend"] = "reinstate" if self._will_be_suspended else "suspend"
        self.refresh_bindings()

    @property
    def _will_be_suspended(self) -> bool:
        return self.identity in (self.snapshot.staged.suspended or ())

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "back":
            return True
        if self._view is None or (action != "copy" and self.snapshot.registry is None):
            return False
        if self.snapshot.read_only and action not in ("copy", "suspend"):
            return False
        return action != "delete" or bool(self._view.delegates)

    def action_copy(self) -> None:
        if self._view:
            self.copy(self._view.did)

    async def _send(self, label: str, write: Callable[[Progress], Outcome]) -> None:
        self._news = (await self.job(label, write)).summary
        self._load()

    async def _check_owned(self) -> None:
        """Before any form, so that none is filled in vain."""
        identities = self.workspace.identities
        await self.job("Asking the chain", lambda _: identities.check_owned(self.identity))

    def _key_field(self, label: str) -> Field:
        return identity_field("key", label, self.snapshot.staged, self.snapshot.chain_id)

    @flow
    async def action_rotate(self) -> None:
        await self._check_owned()
        identities, name = self.workspace.identities, self.who(self.identity)

        def check(values: dict[str, Any]) -> None:
            if values["key"] == NOBODY:
                raise FieldError(
                    "key",
                    "That would deactivate it, and hand it back to its original key.",
                    "Suspend it instead.",
                )

        form = Form(f"Rotate the key of {name}", [self._key_field("New owner")], check, _SENT_NOW, "Next")
        if not (values := await self.ask(form)):
            return
        key: Address = values["key"]
        body = join(
            f"{key} will own {name}, with its attributes and any seat.",
            ("The present key loses all of it, and cannot undo this. Delegates stay.", f"bold {WARN}"),
            sep="\n\n",
        )
        if await self.ask(Confirm(f"Hand {name} to {self.who(key)}?", body, "Rotate")):
            await self._send("Rotating", lambda progress: identities.rotate(self.identity, key, progress))

    @flow
    async def action_new(self) -> None:
        await self._check_owned()
        identities = self.workspace.identities

        def read_period(text: str) -> int:
            if not (seconds := parse_duration(text)):
                raise OndacError("A delegate needs some time.", "Write it like 90 minutes or 30 days.")
            return seconds

        fields = [
            replace(self._key_field("Key"), hint="it can act for the identity, as the owner can"),
            Field("seconds", "Valid for", "30 days", read_period),
        ]
        form = Form(f"Add a delegate of {self.who(self.identity)}", fields, note=_SENT_NOW, button="Send")
        if values := await self.ask(form):
            await self._send(
                "Delegating",
                lambda progress: identities.delegate(
                    self.identity, values["key"], values["seconds"], progress
                ),
            )

    @flow
    async def action_delete(self) -> None:
        await self._check_owned()
        identities, delegates = self.workspace.identities, self._view.delegates if self._view else ()
        choices = [
            Choice(self.who(each.key), each.key, f"until {when(each.valid_until)}") for each in delegates
        ]
        key = (
            choices[0].value
            if len(choices) == 1
            else await self.ask(Picker[Address]("Revoke which delegate?", choices))
        )
        if key is None:
            return
        if await self.ask(Confirm(f"Revoke {self.who(key)}?", _SENT_NOW, "Revoke")):
            await self._send("Revoking", lambda progress: identities.revoke(self.identity, key, progress))

    @flow
    async def action_act_for(self) -> None:
        identities, signer, name = self.workspace.identities, self.snapshot.signer, self.who(self.identity)
        if signer is None:
            raise OndacError("There is no signer.", "Connect with the key that is to act for this identity.")
        body = join(
            f"Requests from your key, {signer.label}, will count as those of {name}. This is sent now.",
            (
                "The key must be its owner or a delegate. To go back, act for the key's own identity. "
                f"Outside this dialog, {key_of(self.app, 'choose_signer')} chooses another signer.",
                MUTED,
            ),
            sep="\n\n",
        )
        if await self.ask(Confirm(f"Act for {name}?", body, "Send", danger=False)):
            await self._send("Linking the key", lambda progress: identities.act_for(self.identity, progress))

    @flow
    async def action_suspend(self) -> None:
        suspends, snapshot = not self._will_be_suspended, self.snapshot
        if suspends:
            after = edits.set_suspended(snapshot.staged, self.identity, True)
            for problem in await self.job("Checking", lambda _: validate(after)):
                if problem.where[:1] == ("administration",):
                    raise OndacError(problem.message, "Add an administrator, or lower the threshold, first.")
            body = (
                "Its every request will be denied, whatever key makes it. "
                f"This is staged, and takes {count_of(snapshot.threshold, 'signature')}."
            )
            if not await self.ask(Confirm(f"Suspend {self.who(self.identity)}?", body, "Suspend")):
                return
        await self.stage(lambda context: edits.set_suspended(context, self.identity, suspends))
        self._news = ""
        self._draw()
