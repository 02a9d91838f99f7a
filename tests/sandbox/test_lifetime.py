"""The sandbox across quits, kills, second instances and damage. Apps are real processes."""

import gzip
import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import pytest

from ondac_tui.errors import OndacError
from ondac_tui.sandbox import anvil, saved_chain
from ondac_tui.sandbox.folder import Folder
from ondac_tui.sandbox.session import open_sandbox, reset_sandbox
from tests.support.node import ADDRESSES

APP = """
import sys, pathlib
from ondac_tui.sandbox.session import open_sandbox
with open_sandbox(pathlib.Path(sys.argv[1])) as sandbox:
    print(sandbox.rpc_url, flush=True)
    for line in sys.stdin:
        sandbox.save()
        print("saved", flush=True)
"""


class App:
    def __init__(self, home: Path) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-c", APP, str(home)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            bufsize=1,
            start_new_session=True,
        )

    def url(self) -> str:
        return self.process.stdout.readline().strip()

    def save(self) -> None:
        self.process.stdin.write("save\n")
        assert self.process.stdout.readline() == "saved\n"


@pytest.fixture
def start_app(demo_home: Path) -> Iterator[Callable[[], App]]:
    apps: list[App] = []

    def start() -> App:
        apps.append(App(demo_home))
        return apps[-1]

    yield start
    for app in apps:
        with app.process:
            app.process.kill()


def port_of(url: str) -> int:
    return urlsplit(url).port


def call(url: str, method: str, *params: object) -> Any:
    return anvil.call(port_of(url), method, *params)


def block(url: str, tag: str) -> dict[str, Any]:
    return call(url, "eth_getBlockByNumber", tag, False)


def eventually(condition: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def pay(url: str) -> dict[str, Any]:
    sent = call(url, "eth_sendTransaction", {"from": ADDRESSES[8], "to": ADDRESSES[9], "value": "0x1"})
    return eventually(lambda: call(url, "eth_getTransactionReceipt", sent))


def has(url: str, receipt: dict[str, Any]) -> bool:
    found = call(url, "eth_getTransactionReceipt", receipt["transactionHash"])
    return found is not None and found["blockHash"] == receipt["blockHash"]


def is_listening(url: str) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((anvil.HOST, port_of(url))) == 0


def children(parent: int, named: str) -> list[int]:
    listing = subprocess.check_output(["ps", "-Aww", "-o", "ppid=,pid=,args="], text=True)
    rows = [line.split(None, 2) for line in listing.splitlines()]
    return [int(row[1]) for row in rows if int(row[0]) == parent and named in row[2]]


def rewrite(chain: Path, member: str, edit: Callable[[bytes], bytes]) -> None:
    with zipfile.ZipFile(chain) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(chain, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, edit(content) if name == member else content)


def test_quitting_stops_the_node_and_keeps_the_chain(demo_home: Path) -> None:
    with open_sandbox(demo_home) as first:
        receipt = pay(first.rpc_url)
        call(first.rpc_url, "anvil_setBalance", ADDRESSES[7], "0x7")
        genesis = block(first.rpc_url, "earliest")["hash"]
        logs = call(first.rpc_url, "eth_getLogs", {"fromBlock": "0x0"})
    assert not is_listening(first.rpc_url)
    with open_sandbox(demo_home) as second:
        assert (second.instance, second.context) == (first.instance, first.context)
        assert has(second.rpc_url, receipt)
        assert call(second.rpc_url, "eth_getBalance", ADDRESSES[7], "latest") == "0x7"
        assert call(second.rpc_url, "eth_getLogs", {"fromBlock": "0x0"}) == logs != []
        assert block(second.rpc_url, "0x1")["parentHash"] == genesis
    blocks = json.loads(saved_chain.read_dump(Folder(demo_home / "sandbox").chain))["blocks"]
    assert [saved["header"]["number"] for saved in blocks].count("0x0") == 1


@pytest.mark.parametrize("ending", [signal.SIGHUP, signal.SIGKILL])
def test_an_app_that_dies_leaves_no_node_and_loses_nothing(
    demo_home: Path, start_app: Callable[[], App], ending: signal.Signals
) -> None:
    app = start_app()
    url = app.url()
    receipt = pay(url)
    os.killpg(app.process.pid, ending)
    eventually(lambda: not is_listening(url))
    with open_sandbox(demo_home) as sandbox:
        assert has(sandbox.rpc_url, receipt)


def test_what_was_saved_survives_killing_the_supervisor_too(
    demo_home: Path, start_app: Callable[[], App]
) -> None:
    app = start_app()
    url = app.url()
    (supervisor,) = children(app.process.pid, "supervisor")
    # Paused, it cannot save for the app.
    os.kill(supervisor, signal.SIGSTOP)
    receipt = pay(url)
    app.save()
    os.kill(supervisor, signal.SIGKILL)
    app.process.kill()
    eventually(lambda: not is_listening(url))
    with open_sandbox(demo_home) as sandbox:
        assert has(sandbox.rpc_url, receipt)


def test_a_block_from_outside_is_saved_and_a_killed_node_comes_back(
    demo_home: Path, start_app: Callable[[], App]
) -> None:
    app = start_app()
    url = app.url()
    receipt = pay(url)
    chain = Folder(demo_home / "sandbox").chain
    eventually(lambda: saved_chain.read_manifest(chain).head_hash == receipt["blockHash"])
    (supervisor,) = children(app.process.pid, "supervisor")
    (node,) = children(supervisor, "--no-cors")
    os.kill(node, signal.SIGKILL)
    eventually(lambda: children(supervisor, "--no-cors") not in ([], [node]) and is_listening(url))
    assert has(url, receipt)


@pytest.mark.parametrize("leaves_first", [0, 1])
def test_two_instances_share_one_node(demo_home: Path, leaves_first: int) -> None:
    pair = [open_sandbox(demo_home), open_sandbox(demo_home)]
    assert pair[0].rpc_url == pair[1].rpc_url
    pair.pop(leaves_first).close()
    with pair[0] as staying:
        # Long enough for a supervisor that miscounts to stop the node.
        time.sleep(0.5)
        assert pay(staying.rpc_url)["status"] == "0x1"
    assert not is_listening(staying.rpc_url)


def test_apps_started_together_share_a_node_that_outlives_either(start_app: Callable[[], App]) -> None:
    apps = [start_app(), start_app()]
    (url,) = {app.url() for app in apps}
    starter, joiner = sorted(apps, key=lambda app: not children(app.process.pid, "supervisor"))
    os.killpg(starter.process.pid, signal.SIGKILL)
    time.sleep(0.5)
    pay(url)
    joiner.save()
    joiner.process.stdin.close()
    assert joiner.process.wait() == 0
    assert not is_listening(url)


def test_a_jump_in_time_is_kept(demo_home: Path) -> None:
    week = 7 * 86_400
    with open_sandbox(demo_home) as sandbox:
        call(sandbox.rpc_url, "evm_increaseTime", week)
        pay(sandbox.rpc_url)
        last = int(block(sandbox.rpc_url, "latest")["timestamp"], 16)
        call(sandbox.rpc_url, "evm_increaseTime", week)
    with open_sandbox(demo_home) as sandbox:
        pay(sandbox.rpc_url)
        assert abs(int(block(sandbox.rpc_url, "latest")["timestamp"], 16) - (last + week)) < 600


def test_time_does_not_go_back_with_the_real_clock(demo_home: Path) -> None:
    ahead = int(time.time()) + 86_400
    with open_sandbox(demo_home) as sandbox:
        call(sandbox.rpc_url, "evm_mine", ahead)
    manifest_with(clock_lead=0)(Folder(demo_home / "sandbox").chain)
    with open_sandbox(demo_home) as sandbox:
        pay(sandbox.rpc_url)
        assert int(block(sandbox.rpc_url, "latest")["timestamp"], 16) >= ahead


def test_web_pages_are_refused_and_old_states_are_dropped(
    demo_home: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    # Anvil would take its address from this.
    monkeypatch.setenv("ANVIL_IP_ADDR", "127.0.0.2")
    with open_sandbox(demo_home) as sandbox:
        body = b'{"jsonrpc": "2.0", "id": 1, "method": "eth_blockNumber", "params": []}'
        headers = {"Content-Type": "application/json", "Origin": "https://example.invalid"}
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(urllib.request.Request(sandbox.rpc_url, body, headers)) as reply:
            assert "Access-Control-Allow-Origin" not in reply.headers
        old = pay(sandbox.rpc_url)["blockNumber"]
        pay(sandbox.rpc_url)
        assert call(sandbox.rpc_url, "eth_getBalance", ADDRESSES[9], old)
        call(sandbox.rpc_url, "anvil_mine", 520)
        with pytest.raises(anvil.AnvilError, match="refused"):
            call(sandbox.rpc_url, "eth_getBalance", ADDRESSES[9], old)


def flip_a_byte(chain: Path) -> None:
    content = bytearray(chain.read_bytes())
    content[len(content) // 2] ^= 0xFF
    chain.write_bytes(content)


def manifest_with(**fields: object) -> Callable[[Path], None]:
    return lambda chain: rewrite(
        chain, "manifest.json", lambda raw: json.dumps(json.loads(raw) | fields).encode()
    )


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda chain: chain.write_bytes(b""), "is damaged"),
        (lambda chain: chain.write_bytes(chain.read_bytes()[:5000]), "is damaged"),
        (flip_a_byte, "is damaged"),
        (manifest_with(format=2), "has format 2"),
        (manifest_with(head_hash="0x00"), "did not restore"),
        (
            lambda chain: rewrite(chain, "anvil-state.json.gz", lambda _: gzip.compress(b"[]")),
            "did not start",
        ),
    ],
)
def test_an_unreadable_chain_is_named_and_kept(
    demo_home: Path, damage: Callable[[Path], None], message: str
) -> None:
    folder = Folder(demo_home / "sandbox")
    damage(folder.chain)
    content = folder.chain.read_bytes()
    with pytest.raises(OndacError, match=message) as caught:
        open_sandbox(demo_home)
    assert str(folder.chain) in caught.value.cause
    assert "--reset" in caught.value.remedy
    assert not folder.is_running()
    assert reset_sandbox(demo_home).read_bytes() == content


def test_reset_waits_for_others_and_an_interrupted_seeding_is_not_kept(demo_home: Path) -> None:
    with open_sandbox(demo_home) as old:
        receipt = pay(old.rpc_url)
        with pytest.raises(OndacError, match="open in another"):
            reset_sandbox(demo_home)
    assert reset_sandbox(demo_home).is_file()

    def interrupt(message: str) -> None:
        if "policies" in message:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        open_sandbox(demo_home, interrupt)
    assert reset_sandbox(demo_home) is None
    with open_sandbox(demo_home) as new:
        assert new.instance != old.instance
        assert new.context == old.context
        assert not has(new.rpc_url, receipt)
