"""Rule text that is edited but not staged, and the text that each edit began from."""

from __future__ import annotations

from ondac_tui.model.context import Context
from ondac_tui.policy.highlighting import tokens
from ondac_tui.workspace.drafts import Drafts

_KINDS = ("policy", "base", "preview")


class RuleDrafts:
    def __init__(self, store: Drafts) -> None:
        self._store = store

    @property
    def last_opened(self) -> str:
        return self._store.get("opened") or ""

    @last_opened.setter
    def last_opened(self, name: str) -> None:
        self._store.set("opened", name)

    def text(self, context: Context, name: str) -> str | None:
        """None unless it differs from the rule that `context` stores."""
        policy, text = context.policies.get(name), self._store.get(f"policy:{name}")
        return text if policy and policy.reference is None and text != policy.rule else None

    def names(self, context: Context) -> list[str]:
        drafted = (key.partition(":")[2] for key in sorted(self._store.keys()) if key.startswith("policy:"))
        return [name for name in drafted if self.text(context, name) is not None]

    def write(self, context: Context, name: str, text: str) -> None:
        rule = context.policies[name].rule
        if text == rule:
            self.drop(name)
            return
        if self.text(context, name) is None:
            self._store.set(f"base:{name}", rule)
        self._store.set(f"policy:{name}", text)

    def overtaken_base(self, context: Context, name: str) -> str | None:
        """The text that the draft began from, if the rule has changed under it since."""
        base = self._store.get(f"base:{name}")
        return base if self.text(context, name) is not None and base != context.policies[name].rule else None

    def drop(self, name: str) -> None:
        self._store.drop(f"policy:{name}")
        self._store.drop(f"base:{name}")

    def forget(self, name: str) -> None:
        for kind in _KINDS:
            self._store.drop(f"{kind}:{name}")

    def rename(self, old: str, new: str) -> None:
        for kind in _KINDS:
            self._store.rename(f"{kind}:{old}", f"{kind}:{new}")

    def rename_parameter(self, name: str, old: str, new: str) -> None:
        for key in (f"policy:{name}", f"base:{name}"):
            if (text := self._store.get(key)) is not None:
                for (start, end), kind in reversed(tokens(text)):
                    if kind == "parameter" and text[start:end] == f"${old}":
                        text = f"{text[:start]}${new}{text[end:]}"
                self._store.set(key, text)
