"""The analyses that need no node. Nothing here loads the chain libraries, nor Z3 before it is asked."""

from __future__ import annotations

from dataclasses import replace

from ondac_tui.model.analysis.cases import case_problems
from ondac_tui.model.analysis.lints import lint_context
from ondac_tui.model.analysis.report import AccessReport, compare_access
from ondac_tui.model.file_reader import ContextFile

__all__ = ["AccessReport", "analysed", "compare_access"]


def analysed(file: ContextFile, chain_id: int | None = None) -> ContextFile:
    """Add the lints, and the saved cases that fail, to a valid file's own problems."""
    if file.context is None:
        return file
    found = [
        file.locate(each) for each in (*lint_context(file.context), *case_problems(file.context, chain_id))
    ]
    # Validation only warns of a case that cannot be read; here it has been run, and speaks for itself.
    earlier = (each for each in file.warnings if each.where[:1] != ("cases",))
    return replace(
        file,
        errors=[*file.errors, *(each for each in found if not each.warning)],
        warnings=[*earlier, *(each for each in found if each.warning)],
    )
