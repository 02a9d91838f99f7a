"""Where a target's functions come from: an artifact, an ABI, a Solidity source or typed signatures."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from ondac_tui.errors import OndacError
from ondac_tui.model.abi_import import ImportedAbi, functions_from_abi, read_abi
from ondac_tui.model.validation import clash
from ondac_tui.policy.function import Function
from ondac_tui.ui.dialogs.form import Field, FieldError, Form
from ondac_tui.ui.dialogs.path import ask_path
from ondac_tui.ui.dialogs.picker import Choice, Picker
from ondac_tui.ui.dialogs.simple import Notice
from ondac_tui.ui.services import Services
from ondac_tui.ui.text import error_text
from ondac_tui.wording import count_of
from ondac_tui.workspace.files import compile_source, read_text

_SOURCES = (
    Choice("Artifact or ABI file", "file", "from Foundry, Hardhat, solc or an explorer"),
    Choice("Solidity source", "source", "compiled here, with its imports"),
    Choice("Typed signatures", "typed", "such as withdraw(uint256 amount)"),
)


async def ask_functions(owner: Services, title: str) -> ImportedAbi | None:
    """A source that fails, or is left with Esc, leads back to the choice of source."""
    source = None
    while source := await owner.ask(Picker(title, _SOURCES, source)):
        try:
            if imported := await (_typed(owner) if source == "typed" else _from_file(owner, source)):
                return imported
        except OndacError as error:
            await owner.ask(Notice("No functions were read", error_text(error), danger=True))
    return None


async def _from_file(owner: Services, source: str) -> ImportedAbi | None:
    path = await ask_path(owner, "Solidity source" if source == "source" else "Artifact or ABI file")
    if path is None:
        return None
    if path.suffix.lower() == ".sol":
        return await _compiled(owner, path)
    return await owner.job("Reading the ABI", lambda _: read_abi(read_text(path), path.name))


async def _typed(owner: Services) -> ImportedAbi | None:
    def read(values: dict[str, str]) -> ImportedAbi:
        try:
            return replace(read_abi(values["signatures"], "The list"), name="")
        except OndacError as error:
            raise FieldError("signatures", error.cause, error.remedy) from None

    note = (
        "One a line. A rule reads an argument by its name; unnamed ones are args.arg0, args.arg1 and so on."
    )
    hint = "fill((address to, uint256 amount) order) payable"
    field = Field("signatures", "Functions", lines=True, hint=f"such as {hint}")
    imported: ImportedAbi | None = await owner.ask(Form("Typed signatures", [field], read, note, "Next"))
    return imported


async def _compiled(owner: Services, path: Path) -> ImportedAbi | None:
    abis = await owner.job(f"Compiling {path.name}", lambda progress: compile_source(path, progress))
    found = [ImportedAbi(name, functions_from_abi(abi)) for name, abi in abis.items()]
    found = sorted((each for each in found if each.functions), key=lambda each: each.name != path.stem)
    if not found:
        raise OndacError(
            f"{path.name} defines no contract with an external function.",
            "For a proxy, give the source of its implementation.",
        )
    if len(found) == 1:
        return found[0]
    choices = [Choice(each.name, each, count_of(len(each.functions), "function")) for each in found]
    return await owner.ask(Picker("Which contract?", choices))


def merged(known: Sequence[Function], added: Iterable[Function]) -> tuple[Function, ...]:
    """A function that comes again takes the names of its arguments from the newer source."""
    by_selector = {function.selector: function for function in known}
    for function in added:
        earlier = by_selector.get(function.selector, function)
        if earlier.canonical != function.canonical:
            raise OndacError(clash(function, earlier))
        by_selector[function.selector] = function
    return tuple(by_selector.values())
