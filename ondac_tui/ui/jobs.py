"""Blocking work in threads, and the flows that wait for it."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial, wraps
from typing import TYPE_CHECKING, Any, TypeVar, cast, overload

from textual.dom import DOMNode

from ondac_tui.errors import OndacError
from ondac_tui.workspace.progress import Progress, Step

if TYPE_CHECKING:
    from ondac_tui.ui.app import OndacApp

T = TypeVar("T")
AsyncMethod = Callable[..., Coroutine[Any, Any, None]]


class Quitting(OndacError):
    """Stops a job at its next report of progress. Whatever it leaves can be resumed."""


@dataclass(eq=False)
class Job:
    label: str
    quiet: bool
    step: Step | None = None


class Jobs:
    def __init__(self, report: Callable[[OndacError], None]) -> None:
        self.running: list[Job] = []
        self._report = report
        self._quitting = False
        # Jobs mostly wait on the network, so a few slow ones must not hold up the rest.
        self._threads = ThreadPoolExecutor(16, thread_name_prefix="job")

    @property
    def shown(self) -> list[Job]:
        return [job for job in self.running if not job.quiet]

    async def run(self, label: str, work: Callable[[Progress], T], *, quiet: bool = False) -> T:
        if self._quitting:
            raise asyncio.CancelledError
        job = Job(label, quiet)

        def progress(step: Step) -> None:
            if self._quitting:
                raise Quitting("The app is closing.")
            job.step = step

        self.running.append(job)
        future = asyncio.get_running_loop().run_in_executor(self._threads, work, progress)
        future.add_done_callback(lambda _: self.running.remove(job))
        try:
            return await asyncio.shield(future)
        except asyncio.CancelledError:
            future.add_done_callback(partial(self._abandoned, job))
            raise

    def _abandoned(self, job: Job, future: asyncio.Future[Any]) -> None:
        """A thread outlives the flow that waited for it; its failure must still be heard."""
        error = None if future.cancelled() else future.exception()
        if isinstance(error, OndacError) and not job.quiet and not self._quitting:
            self._report(error)

    def stop(self) -> None:
        self._quitting = True
        self._threads.shutdown(wait=False, cancel_futures=True)


def start_worker(node: DOMNode, work: Callable[[], Coroutine[Any, Any, None]], group: str = "") -> None:
    """It cancels the worker before it in the same `group`, if it has one."""
    # Without a description Textual takes the work's repr, which can hold a whole context, or a password.
    node.run_worker(cast("Any", work), group=group or "flows", description="flow", exclusive=bool(group))


@overload
def flow(method: AsyncMethod, /) -> Callable[..., None]: ...
@overload
def flow(*, group: str) -> Callable[[AsyncMethod], Callable[..., None]]: ...
def flow(method: AsyncMethod | None = None, /, *, group: str = "") -> Any:
    """Run an async method as a worker, and show the `OndacError` that ends it.

    Starting a flow cancels the one before it in the same `group`, if it has one.
    """

    def decorate(steps: AsyncMethod) -> Callable[..., None]:
        async def guarded(node: DOMNode, *args: object, **options: object) -> None:
            shell = cast("OndacApp", node.app)
            try:
                await steps(node, *args, **options)
            except OndacError as error:
                shell.report(error)

        @wraps(steps)
        def start(node: DOMNode, *args: object, **options: object) -> None:
            start_worker(node, partial(guarded, node, *args, **options), group)

        return start

    return decorate if method is None else decorate(method)
