"""Runs `ondac-tui` command lines in this process."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

import pytest

from ondac_tui.cli.main import run_command
from tests.support.node import KEYS


@dataclass(frozen=True)
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self) -> Any:
        return json.loads(self.out)

    @property
    def lines(self) -> list[Any]:
        return [json.loads(line) for line in self.out.splitlines()]


@dataclass(frozen=True)
class Commands:
    capsys: pytest.CaptureFixture[str]
    monkeypatch: pytest.MonkeyPatch

    def __call__(self, *words: object, key: int | None = 0, status: int = 0) -> Result:
        """`key` is the Anvil account in ONDAC_PRIVATE_KEY. The exit status must be `status`."""
        self.monkeypatch.setenv("ONDAC_PRIVATE_KEY", "" if key is None else KEYS[key])
        found = run_command([str(word) for word in words])
        result = Result(found, *self.capsys.readouterr())
        assert found == status, result
        return result
