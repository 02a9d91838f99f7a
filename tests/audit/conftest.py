from collections.abc import Iterator
from contextlib import closing

import pytest

from ondac_tui.audit.entry import Entry
from tests.audit.scene import Scene
from tests.audit.story import Story, tell
from tests.support.node import launch


@pytest.fixture(scope="package")
def story() -> Iterator[Story]:
    """On a node of its own, which no test changes."""
    node = launch()
    try:
        scene = Scene(node.url)
        with closing(scene.rpc):
            yield tell(scene)
    finally:
        node.stop()


@pytest.fixture(scope="package")
def fresh(story: Story, tmp_path_factory: pytest.TempPathFactory) -> list[Entry]:
    """The story, as a node with every method shows it."""
    return story.scene.index(tmp_path_factory.mktemp("fresh") / "audit.db")
