"""Deploying a new context, and saving the way to it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from textual.content import Content

from ondac_tui.errors import OndacError
from ondac_tui.model.identity import parse_identity
from ondac_tui.model.typed_values import period_words
from ondac_tui.ui.connect.node_form import (
    Machine,
    NodeForm,
    name_field,
    options_from,
    signer_fields,
    url_field,
)
from ondac_tui.ui.dialogs.fields import parse_count
from ondac_tui.ui.dialogs.form import Field, FieldError, Form
from ondac_tui.ui.dialogs.simple import Confirm, Notice
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import GOOD, error_text, facts, join
from ondac_tui.workspace.deploying import Deployed, DeployOptions, deploy_context, parse_duration
from ondac_tui.workspace.options import ConnectOptions
from ondac_tui.workspace.profiles import check_node, shown_url
from ondac_tui.workspace.progress import Progress
from ondac_tui.workspace.settings import Profile, save_profile


async def deploy(owner: Services, machine: Machine) -> ConnectOptions | None:
    def check(values: dict[str, Any]) -> tuple[ConnectOptions, int, str]:
        options = options_from(values)
        return options, check_node(options), values["name"]

    name_of_it = name_field("", machine.settings.profiles, optional=False)
    fields = [url_field(), *signer_fields(machine, must_sign=True), name_of_it]
    if not (
        first := await owner.ask(NodeForm("Deploy a context · 1 of 2: where", fields, check, button="Next"))
    ):
        return None
    options, chain_id, name = first
    note = join(f"It goes to chain {chain_id}, at {shown_url(options.rpc_url)}.")
    typed: Mapping[str, str] = {}
    while True:
        fields = [
            replace(each, value=typed.get(each.name, each.value)) for each in _fields(options, chain_id)
        ]
        form = Form("Deploy a context · 2 of 2: who administers it", fields, _check_seats, note, "Next")
        if not (values := await owner.ask(form)):
            return None
        typed = {key: row.text for key, row in form.rows.items() if not row.field.secret}
        if not await owner.ask(
            Confirm("Deploy this context?", _plan(chain_id, values), "Deploy", danger=False)
        ):
            continue
        work = partial(_deploy_and_save, options, name, values)
        try:
            made, unsaved = await owner.job("Deploying", work, unlock=False)
        except OndacError as error:
            note = error_text(error)
        else:
            await owner.ask(Notice("Deployed", _receipt(made, name, unsaved), str(made.context)))
            return replace(options, context=str(made.context)) if unsaved else ConnectOptions(profile=name)


def _fields(options: ConnectOptions, chain_id: int) -> list[Field]:
    def identities(text: str) -> tuple[str, ...]:
        return tuple(str(parse_identity(each, chain_id)) for each in text.replace(",", " ").split())

    def contract(text: str) -> str:
        return str(parse_identity(text, chain_id))

    password = Field("password", "Password", hint="the keystore's", secret=True, optional=True)
    shared = "left empty, a known one is used, or else a new one"
    return [
        *([password] if options.signer.is_named else []),
        Field(
            "administrators",
            "Administrators",
            parse=identities,
            hint="addresses or DIDs; left empty, the signer alone",
            optional=True,
        ),
        Field("threshold", "Threshold", "1", parse_count, hint="how many of them must sign a change"),
        Field("delay", "Delay", "", parse_duration, hint="how long an approved change waits", optional=True),
        Field(
            "identity", "Identities", choices=("ethr", "pkh"), hint="ethr can rotate keys; pkh costs less gas"
        ),
        Field("engine", "Engine", parse=contract, hint=shared, optional=True),
        Field(
            "registry",
            "DID registry",
            parse=contract,
            hint=shared,
            optional=True,
            when=lambda texts: texts["identity"] == "ethr",
        ),
    ]


def _check_seats(values: dict[str, Any]) -> None:
    count = len(set(values["administrators"] or ())) or 1
    if values["threshold"] > count:
        raise FieldError("threshold", f"It cannot be above {count}, the number of administrators.")


def _plan(chain_id: int, values: Mapping[str, Any]) -> Content:
    members = list(dict.fromkeys(values["administrators"] or ["the signer"]))
    rows = [
        ("Administrators", "\n".join(members)),
        ("Threshold", f"{values['threshold']} of {len(members)}"),
        ("Delay", period_words(values["delay"]) if values["delay"] else "none"),
        ("Identities", f"did:{values['identity']}, which cannot be changed later"),
    ]
    return join(facts(rows), f"The signer pays for up to three transactions on chain {chain_id}.", sep="\n\n")


def _deploy_and_save(
    options: ConnectOptions, name: str, values: Mapping[str, Any], progress: Progress
) -> tuple[Deployed, OndacError | None]:
    """One job, so that the address is saved even if the screen that waits for it is closed."""
    wanted = DeployOptions(
        values["identity"],
        values["registry"] or "",
        values["engine"] or "",
        values["administrators"] or (),
        values["threshold"],
        str(values["delay"] or ""),
    )
    made = deploy_context(options, wanted, progress, values.get("password") or "")
    signer = options.signer
    profile = Profile(
        options.rpc_url, made.context, made.chain_id, signer.account, str(signer.keystore or "")
    )
    try:
        save_profile(name, profile)
    except OndacError as error:
        return made, error
    return made, None


def _receipt(made: Deployed, name: str, unsaved: OndacError | None) -> Content:
    addresses = [("Context", made.context), ("Gateway", made.gateway), ("Engine", made.engine)]
    addresses += [("Registry", made.did_registry)] if made.did_registry else []
    return join(
        (f"✓ The context is on chain {made.chain_id}.", f"bold {GOOD}"),
        facts((label, str(address)) for label, address in addresses),
        join("It is not saved, so note its address. ", error_text(unsaved))
        if unsaved
        else f"Saved as {name}.",
        "Other administrators need only an RPC URL and the context's address.",
        sep="\n\n",
    )
