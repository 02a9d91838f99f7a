"""The Solidity files that a user's own contracts import."""

from __future__ import annotations

from pathlib import Path

from ondac_tui import storage
from ondac_tui.errors import OndacError

# They import nothing but each other.
FILES = (
    "Protected.sol",
    "Requests.sol",
    "Denial.sol",
    "interfaces/IDecisions.sol",
    "interfaces/IGateway.sol",
)


def write_sources(folder: Path, *, replace: bool = False) -> list[Path]:
    """Writes all of them or, if one that differs is in the way, none."""
    ours = storage.resource_folder("contracts")
    contents = {folder / name: (ours / name).read_bytes() for name in FILES}
    try:
        differing = [path for path, text in contents.items() if path.exists() and path.read_bytes() != text]
    except OSError as error:
        raise OndacError(
            f"Cannot read {error.filename}: {error.strerror}.", "Name another folder."
        ) from error
    if differing and not replace:
        raise OndacError(f"{differing[0]} is there already, and differs.", "Add --force to replace it.")
    for path, text in contents.items():
        storage.write_atomically(path, text)
    return list(contents)
