"""Gather a Solidity file and everything that it imports, under names that no checkout's path affects."""

import posixpath
import re
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ondac_tui import storage
from ondac_tui.errors import OndacError
from ondac_tui.sandbox.toolchain import Progress, npm_package, silent, tools_folder

OPENZEPPELIN_VERSION = "5.7.0"
_OPENZEPPELIN = "@openzeppelin/contracts/"
# How other projects spell our contracts folder.
_OUR_PREFIXES = ("ondac-tui/contracts/", "ondac/", "contracts/")
_STRING = r""""(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'"""
# Comments and strings are matched too, so that an import inside one is passed over.
_TOKENS = re.compile(rf"//[^\n]*|/\*.*?(?:\*/|\Z)|{_STRING}|\bimport\b[^;\"']*({_STRING})", re.DOTALL)


def openzeppelin(progress: Progress = silent) -> Path:
    return npm_package(_OPENZEPPELIN.rstrip("/"), OPENZEPPELIN_VERSION, progress)


@dataclass(slots=True)
class Sources:
    # The compiler's names of the files that were asked for.
    roots: list[str]
    texts: dict[str, str] = field(default_factory=dict)
    remappings: set[str] = field(default_factory=set)


def gather(paths: Iterable[Path], progress: Progress = silent) -> Sources:
    pending = [path.resolve() for path in paths]
    sources = Sources(roots=sorted({_unit_name(path) for path in pending}))
    while pending:
        path = pending.pop()
        unit = _unit_name(path)
        if unit in sources.texts:
            continue
        sources.texts[unit] = _read(path)
        for match in _TOKENS.finditer(sources.texts[unit]):
            if not match[1]:
                continue
            written = match[1][1:-1]
            imported = _locate(written, path, progress)
            pending.append(imported)
            # One file must have one name however it is imported, or its contracts are declared twice.
            looked_up = written
            if _is_relative(written):
                looked_up = posixpath.normpath(posixpath.join(posixpath.dirname(unit), written))
            if looked_up != (name := _unit_name(imported)):
                sources.remappings.add(f"{unit}:{looked_up}={name}")
    return sources


def _is_relative(written: str) -> bool:
    return written.startswith(("./", "../"))


def _unit_name(path: Path) -> str:
    ours = storage.resource_folder("contracts").resolve()
    if path.is_relative_to(ours):
        return f"contracts/{path.relative_to(ours).as_posix()}"
    if path.is_relative_to(tools_folder().resolve()) and "node_modules" in path.parts:
        return path.as_posix().rpartition("/node_modules/")[2]
    # These two characters separate the parts of a remapping.
    return re.sub("[:=]", "_", path.as_posix())


def _read(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise OndacError(f"Cannot read {path}: {error.strerror}.") from error
    try:
        text = raw.decode("utf-16" if raw.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise OndacError(f"{path} is not UTF-8 text.", "Save it as UTF-8.") from error
    return text.replace("\r\n", "\n")


def _locate(written: str, importer: Path, progress: Progress) -> Path:
    for candidate in _candidates(written, importer, progress):
        try:
            if candidate.is_file():
                return candidate.resolve()
        except OSError:
            continue
    raise OndacError(
        f'{importer.name} imports "{written}", which was not found.',
        "Install the project's dependencies, or use its compiled artifact instead.",
    )


def _candidates(written: str, importer: Path, progress: Progress) -> Iterator[Path]:
    """Where Foundry and Hardhat would look, then the libraries that we supply."""
    if _is_relative(written):
        yield importer.parent / written
        return
    ours = storage.resource_folder("contracts").resolve()
    # Our own artifacts must not depend on what happens to lie above the checkout.
    if not importer.is_relative_to(ours):
        library, _, rest = written.partition("/")
        for folder in importer.parents:
            for prefix, target in _project_remappings(folder):
                if written.startswith(prefix):
                    yield folder / target / written.removeprefix(prefix).lstrip("/")
            yield folder / written
            yield folder / "node_modules" / written
            yield folder / "lib" / library / "src" / rest
            yield folder / "lib" / written
            if written.startswith(_OPENZEPPELIN):
                yield folder / "lib" / "openzeppelin-contracts" / rest
    if written.startswith(_OPENZEPPELIN):
        yield openzeppelin(progress) / written.removeprefix(_OPENZEPPELIN)
    for prefix in _OUR_PREFIXES:
        if written.startswith(prefix):
            yield ours / written.removeprefix(prefix)


def _project_remappings(folder: Path) -> list[tuple[str, str]]:
    """A Foundry project's remappings, longest prefix first."""
    lines: list[str] = []
    if (listing := folder / "remappings.txt").is_file():
        lines += _read(listing).splitlines()
    if (settings := folder / "foundry.toml").is_file():
        try:
            lines += map(str, tomllib.loads(_read(settings))["profile"]["default"]["remappings"])
        except (KeyError, TypeError):
            pass
        except tomllib.TOMLDecodeError as error:
            raise OndacError(f"{settings} is not valid TOML: {error}.") from error
    pairs = [line.split("=", 1) for line in lines if "=" in line]
    remappings = [(prefix.rpartition(":")[2].strip(), target.strip()) for prefix, target in pairs]
    return sorted(remappings, key=lambda pair: -len(pair[0]))
