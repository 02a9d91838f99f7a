"""Indexing 10,000 blocks on Anvil, against fetching the same replies and doing nothing with them.

PYTHONPATH=. python benchmarks/audit_indexing.py [--blocks N] [--every N]
"""

from __future__ import annotations

import argparse
import json
import statistics
import tempfile
import time
from collections.abc import Sequence
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from ondac_tui.audit.indexer import Indexer
from ondac_tui.audit.store import Store
from ondac_tui.chain.rpc import Rpc
from ondac_tui.chain.transport import RpcCall
from tests.audit.scene import CATCH, INTERN, TREASURER, Scene
from tests.support.node import launch

TARGET_RATIO = 3
RUNS = 5


class RecordingRpc(Rpc):
    def __init__(self, url: str) -> None:
        super().__init__(url)
        self.batches: list[Sequence[RpcCall]] = []

    def try_batch(self, calls: Sequence[RpcCall]) -> list[Any]:
        self.batches.append(calls)
        return super().try_batch(calls)


def fill(scene: Scene, blocks: int, every: int) -> None:
    """One request in every so many blocks: permits, reverts, gateway events and caught reverts in turn."""
    for number in range(blocks // every):
        by, message = (
            (TREASURER, scene.withdraw(number % 10)),
            (TREASURER, scene.withdraw(11 + number)),
            (INTERN, scene.gateway("tryExecute", scene.call("Plain", "poke", number))),
            (INTERN, scene.routed((CATCH, scene.withdraw(11 + number)))),
        )[number % 4]
        scene.send(by, message)
        if every > 1:
            scene.rpc.call("anvil_mine", every - 1)


def index(scene: Scene) -> tuple[float, int, list[Sequence[RpcCall]]]:
    with tempfile.TemporaryDirectory() as folder, closing(RecordingRpc(scene.url)) as rpc:
        began = time.perf_counter()
        with closing(Store(Path(folder, "audit.sqlite"))) as store:
            Indexer(rpc, scene.context, store).sync()
            return time.perf_counter() - began, store.version().entries, rpc.batches


def fetch(url: str, batches: list[Sequence[RpcCall]]) -> float:
    """The same batches through the same RPC client, which parses each reply as JSON and no more."""
    with closing(Rpc(url)) as rpc:
        began = time.perf_counter()
        for batch in batches:
            rpc.try_batch(batch)
        return time.perf_counter() - began


def fetch_bytes(url: str, batches: list[Sequence[RpcCall]]) -> tuple[float, int]:
    """The floor: a bare connection, requests that are encoded beforehand, and no reply parsed."""
    bodies = [
        json.dumps([{"jsonrpc": "2.0", "id": n, "method": m, "params": p} for n, (m, p) in enumerate(batch)])
        for batch in batches
    ]
    with closing(HTTPConnection(urlsplit(url).netloc)) as connection:
        began, size = time.perf_counter(), 0
        for body in bodies:
            connection.request("POST", "/", body, {"Content-Type": "application/json"})
            size += len(connection.getresponse().read())
        return time.perf_counter() - began, size


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blocks", type=int, default=10_000)
    parser.add_argument("--every", type=int, default=10, help="blocks for each request")
    arguments = parser.parse_args()
    node = launch()
    try:
        scene = Scene(node.url)
        fill(scene, arguments.blocks, arguments.every)
        runs = []
        for _ in range(RUNS):
            seconds, entries, batches = index(scene)
            bare_seconds, size = fetch_bytes(node.url, batches)
            runs.append((seconds, fetch(node.url, batches), bare_seconds))
    finally:
        node.stop()
    indexed, fetched, bare = map(statistics.median, zip(*runs, strict=True))
    calls = sum(map(len, batches))
    print(f"Audit: {arguments.blocks:,} blocks, {entries:,} entries, {calls:,} calls, {size / 1e6:.1f} MB")
    print(f"  {'indexing':32} {indexed:6.2f} s  median of {RUNS}; the first took {runs[0][0]:.2f} s")
    for name, seconds in (
        ("the same replies, by the client", fetched),
        ("their bytes alone, unparsed", bare),
    ):
        verdict = "within" if indexed <= TARGET_RATIO * seconds else "OVER"
        print(f"  {name:32} {seconds:6.2f} s  ratio {indexed / seconds:.1f}: {verdict} {TARGET_RATIO}")


if __name__ == "__main__":
    main()
