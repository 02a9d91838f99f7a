"""A contract's functions, from a build artifact, an ABI or typed signatures."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from ondac_tui.errors import OndacError
from ondac_tui.model.decoding import look_alike_hint
from ondac_tui.model.json_text import JsonError, parse_json
from ondac_tui.model.problems import MAX_PROBLEMS, Problem, ProblemsError
from ondac_tui.model.validation import clash
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.function import Function, Input
from ondac_tui.policy.signature import IDENTIFIER, parse_function
from ondac_tui.policy.values import Address

_NOT_A_FUNCTION = re.compile(r"(?:event|error)\s+[\w$]|(?:constructor|fallback|receive)\s*\(")
_OTHER_ENTRIES = ("event", "error", "constructor", "fallback", "receive")
_ABI_TYPE = re.compile(r"[a-z]+[0-9x]*(?:\[[0-9]*\])*")
_DEEPEST = 32
_WHAT_TO_GIVE = "Give a Foundry or Hardhat artifact, an ABI, or signatures such as withdraw(uint256 amount)."


@dataclass(frozen=True, slots=True)
class ImportedAbi:
    # The contract's name, as far as the file or its name tells.
    name: str
    functions: tuple[Function, ...]
    # Where a deployment's record says that it is.
    address: Address | None = None


def read_abi(text: str, name: str = "") -> ImportedAbi:
    """`name` is the file's. It also chooses among the contracts of a compiler's whole output."""
    text, label, stem = text.removeprefix("\ufeff"), name or "The ABI", PurePath(name).name.partition(".")[0]
    if not text.lstrip().startswith(("{", "[")) and '"inputs"' not in text:
        imported = ImportedAbi(stem, _signatures(re.split(r"\r\n|\r|\n", text), label))
    else:
        try:
            imported = _from_json(parse_json(text), stem)
        except JsonError as error:
            raise ProblemsError(label, [Problem(str(error), error.line, error.column)]) from None
    if not imported.functions:
        raise OndacError(
            f"{label} has no functions.", "For a proxy, give the ABI of its implementation. " + _WHAT_TO_GIVE
        )
    return imported


def functions_from_abi(entries: Sequence[object]) -> tuple[Function, ...]:
    """Entries are objects, as a compiler writes them, or signatures, as ethers and viem take them."""
    functions = []
    for number, entry in enumerate(entries, 1):
        try:
            function = _signature(entry) if isinstance(entry, str) else _function(entry)
        except OndacError as error:
            raise OndacError(f"Entry {number} of the ABI: {error.cause}", error.remedy) from None
        if function is not None:
            functions.append(function)
    return _distinct(functions)


def _from_json(document: Any, name: str) -> ImportedAbi:
    if isinstance(document, list):
        return ImportedAbi(name, functions_from_abi(document))
    if not isinstance(document, dict):
        raise OndacError("This JSON holds no ABI.", _WHAT_TO_GIVE)
    if isinstance(document.get("output"), dict):
        document = document["output"]
    if "abi" not in document and isinstance(document.get("contracts"), dict):
        name, document = _chosen_contract(document["contracts"], name)
    # A block explorer's reply holds the ABI as JSON inside a string.
    abi = document.get("abi", document.get("result"))
    if isinstance(abi, str) and abi.lstrip().startswith("["):
        abi = parse_json(abi)
    if not isinstance(abi, list):
        if "buildInfo" in document:
            raise OndacError("This is Hardhat's .dbg.json file.", "Give the .json file beside it.")
        said = f" It says {quoted(abi)}." if isinstance(abi, str) else ""
        raise OndacError(f"This JSON holds no ABI.{said}", _WHAT_TO_GIVE)
    stated, address = document.get("contractName"), document.get("address")
    return ImportedAbi(
        stated if isinstance(stated, str) else name,
        functions_from_abi(abi),
        Address.parse(address) if isinstance(address, str) else None,
    )


def _chosen_contract(contracts: dict[str, Any], wanted: str) -> tuple[str, dict[str, Any]]:
    """solc's `--combined-json` has `file:Name` keys, and its `--standard-json` a table a file."""
    found: list[tuple[str, dict[str, Any]]] = []
    for key, member in contracts.items():
        if isinstance(member, dict):
            within = {key.rpartition(":")[2]: member} if "abi" in member else member
            found += [
                (name, each) for name, each in within.items() if isinstance(each, dict) and each.get("abi")
            ]
    chosen = [each for each in found if each[0] == wanted] or found
    if len(chosen) != 1:
        listed = ", ".join(quoted(name) for name, _ in chosen[:8]) or "none"
        raise OndacError(
            f"This compiler output does not hold exactly one contract with an ABI: it has {listed}.",
            "Give the artifact of one, or name the file after it.",
        )
    return chosen[0]


def _function(entry: object) -> Function | None:
    if not isinstance(entry, dict):
        raise OndacError("It is neither an object nor a signature.")
    kind = entry.get("type", "function")
    if kind in _OTHER_ENTRIES:
        return None
    if kind != "function":
        raise OndacError(f"Its type {quoted(str(kind))} is unknown.")
    # Compilers before 0.4.16 wrote two flags.
    old_style = "payable" if entry.get("payable") else "view" if entry.get("constant") else ""
    mutability = entry.get("stateMutability", old_style)
    if mutability not in ("", "nonpayable", "payable", "view", "pure"):
        raise OndacError(f"Its stateMutability {quoted(str(mutability))} is unknown.")
    name = _identifier(entry.get("name"))
    if "inputs" not in entry:
        raise OndacError(f"{name} has no `inputs`, so its selector is unknown.")
    # Read back from text, so that it is checked, and is the very function that a context file gives.
    return parse_function(str(Function(name, _inputs(entry["inputs"], 0), mutability)))


def _inputs(entries: object, depth: int) -> tuple[Input, ...]:
    if not isinstance(entries, list) or depth > _DEEPEST:
        raise OndacError("Its inputs, or a struct's components, are not a list of a sensible depth.")
    inputs = []
    for entry in entries:
        type = entry.get("type") if isinstance(entry, dict) else None
        if not isinstance(type, str) or not _ABI_TYPE.fullmatch(type):
            raise OndacError(f"An input's type {quoted(str(type))} is not an ABI type.")
        components = _inputs(entry.get("components"), depth + 1) if type.startswith("tuple") else ()
        inputs.append(Input(_identifier(entry["name"]) if entry.get("name") else "", type, components))
    return tuple(inputs)


def _identifier(name: object) -> str:
    if not isinstance(name, str) or not IDENTIFIER.fullmatch(name):
        raise OndacError(f"{quoted(str(name))} is not a name that Solidity allows.")
    return name


def _signature(text: str) -> Function | None:
    return None if _NOT_A_FUNCTION.match(text.strip()) else parse_function(text)


def _signatures(lines: list[str], label: str) -> tuple[Function, ...]:
    """One a line or after a `;`. A signature runs on for as long as a bracket is open."""
    functions, problems = [], []
    pending: list[str] = []
    start = depth = 0
    for number, line in enumerate(lines, 1):
        for part in filter(str.strip, re.sub(r"(?://|#).*", "", line).split(";")):
            start = start if pending else number
            pending.append(part)
            depth += part.count("(") - part.count(")")
            if depth > 0:
                continue
            text, pending, depth = " ".join(pending), [], 0
            try:
                functions.append(_signature(text))
            except OndacError as error:
                problems.append(Problem(f"{error.cause} {look_alike_hint(text) or error.remedy}", start))
    if pending:
        problems.append(Problem("A bracket of this signature is not closed.", start))
    if problems:
        raise ProblemsError(label, problems[:MAX_PROBLEMS])
    return _distinct(filter(None, functions))


def _distinct(functions: Iterable[Function]) -> tuple[Function, ...]:
    """A merged ABI, such as a proxy's and its implementation's, may list a function twice."""
    by_selector: dict[bytes, Function] = {}
    for function in functions:
        first = by_selector.setdefault(function.selector, function)
        if first.canonical != function.canonical:
            raise OndacError(clash(function, first))
    return tuple(by_selector.values())
