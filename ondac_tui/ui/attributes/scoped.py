"""A view of one scope's attributes."""

from __future__ import annotations

from textual import on

from ondac_tui.policy.syntax import Scope
from ondac_tui.ui.attributes.declarations import Declarations
from ondac_tui.ui.attributes.view import View
from ondac_tui.ui.widgets.table import Table


class ScopeView(View):
    """The details follow whichever list had the focus last."""

    scope: Scope
    declared: Declarations

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self.declared = Declarations(self.scope)
        self.declared_table = self.declared.table
        self._describes_declaration = False
        self._described: tuple[object, object] = (None, None)

    def on_descendant_focus(self) -> None:
        # Events from two widgets can overtake each other, so the focus itself decides.
        if self.screen.focused in (self.declared_table, self.table):
            self._describes_declaration = self.screen.focused is self.declared_table
            self.describe()

    @on(Table.Highlighted)
    def describe(self) -> None:
        name, context = self.declared_table.current, self.snapshot.staged
        if not self._describes_declaration or (self.scope, name) not in context.attributes:
            self._described = (None, None)
            self.describe_value()
        elif self._described[0] is not context or self._described[1] != (name, self.shell.show_hex):
            self._described = (context, (name, self.shell.show_hex))
            self.detail.set_title(f"{self.scope}.{name}")
            self.detail.show(self.declared.about(name))
        self.refresh_bindings()

    def describe_value(self) -> None:
        raise NotImplementedError
