"""For each paint Textual renders every widget whole, also those beside or beneath what has changed.

This renders only what shows in the changed regions. It overrides a private method, so look at it again with
each new Textual; a test holds what it paints to what Textual's own compositor does.
"""

from __future__ import annotations

from collections.abc import Iterator

from textual._compositor import ChopsUpdate, Compositor
from textual.geometry import Region
from textual.strip import Strip


class ThriftyCompositor(Compositor):
    # None outside a partial update.
    _changed: list[Region] | None = None

    def render_partial_update(self) -> ChopsUpdate | None:
        self._changed = list(self._dirty_regions)
        try:
            return super().render_partial_update()
        finally:
            self._changed = None

    def _get_renders(self, crop: Region | None = None) -> Iterator[tuple[Region, Region, list[Strip]]]:
        wanted = self._changed or [crop or self.size.region]
        # From front to back, so a region that one widget covers needs none of those that follow.
        for widget, (region, clip) in list(self.visible_widgets.items()):
            shown = region.intersection(clip)
            if shown.area and (touched := [each for each in wanted if each.overlaps(shown)]):
                _, top, _, height = Region.from_union(touched)
                rows = shown.intersection(Region(shown.x, top, shown.width, height))
                yield region, rows, widget.render_lines(rows.translate(-region.offset))
                wanted = [each for each in wanted if not shown.contains_region(each)]
