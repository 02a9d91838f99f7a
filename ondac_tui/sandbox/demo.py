"""Seed an empty chain with the demo, by the same transactions that people would send."""

import re
import time
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ondac_tui.chain import proposals, reader, submission
from ondac_tui.chain.abi import artifact
from ondac_tui.chain.client import ContextClient
from ondac_tui.chain.deployment import deploy, deploy_contract
from ondac_tui.chain.planner import plan
from ondac_tui.chain.records import Call
from ondac_tui.chain.rpc import Rpc
from ondac_tui.chain.sender import Sender
from ondac_tui.model import edits
from ondac_tui.model.context import Context
from ondac_tui.model.file_reader import parse_context
from ondac_tui.model.requests import parse_request
from ondac_tui.policy.request import Request
from ondac_tui.policy.request_codec import encode_request
from ondac_tui.policy.values import Address
from ondac_tui.sandbox import demo_history as history
from ondac_tui.sandbox.roles import ADMINISTRATORS, demo_signers
from ondac_tui.sandbox.toolchain import Progress

_THRESHOLD = 2
_TREASURY = 1_000 * 10**18


def seed(url: str, progress: Progress) -> Address:
    """Returns the context's address."""
    with closing(Rpc(url)) as rpc:
        progress("Deploying the demo's contracts")
        demo = _Demo(rpc)
        progress("Signing the demo's policies")
        today = _read_context(demo.addresses)
        limit = today.policies["withdrawals"].parameters["limit"]
        first = edits.set_parameter(today, "withdrawals", "limit", replace(limit, value=history.FIRST_LIMIT))
        demo.change(first, signed_by=("admin-1", "admin-2"))
        progress("Sending the demo's requests")
        demo.ask(history.UNDER_FIRST_LIMIT)
        demo.move_clock(history.LIMIT_LOWERED_HOURS_AGO)
        demo.change(today, signed_by=("admin-2", "admin-3"))
        demo.ask(history.UNDER_TODAYS_LIMIT)
        return demo.snapshot.address


def _read_context(addresses: Mapping[str, Address]) -> Context:
    template = Path(__file__).with_name("demo.toml").read_text("utf-8")
    text = re.sub(r'"<([\w-]+)>"', lambda name: f'"{addresses[name[1]]}"', template)
    return parse_context(text).require("demo.toml")


def _request(asked: history.Asked, context: Context) -> Request:
    target, function = asked.call.split(".")
    args = asked.args
    if asked.request is not None:
        # Under injection, request parameters travel in an argument of the function.
        declared = context.policies["invoices"].parameters
        args = {**args, "request": f"0x{encode_request(asked.request, declared).hex()}"}
    return parse_request(
        {"subject": asked.subject, "target": target, "function": function, "args": args}, context
    )


class _Demo:
    def __init__(self, rpc: Rpc) -> None:
        self._rpc = rpc
        self._signers = demo_signers()
        self.addresses = {role: signer.address for role, signer in self._signers.items()}
        deployer = self._sender(ADMINISTRATORS[0])
        seats = [self.addresses[role] for role in ADMINISTRATORS]
        deployed = deploy(deployer, administrators=seats, threshold=_THRESHOLD)
        vault = deploy_contract(deployer, artifact("DemoVault"), deployed.context)
        deployer.send(Call(vault, b"", _TREASURY))
        self.addresses |= {
            "vault": vault,
            "token": deploy_contract(deployer, artifact("DemoToken"), deployed.gateway),
            "kyc": deploy_contract(deployer, artifact("DemoKyc"), deployed.gateway),
        }
        self.snapshot = reader.read(rpc, deployed.context)

    def move_clock(self, hours_ago: int) -> None:
        """The node's clock starts in the past and only moves forward, to the present."""
        self._rpc.call("evm_setTime", max(int(time.time()) - 3_600 * hours_ago, self._rpc.head().time))

    def change(self, wanted: Context, signed_by: tuple[str, ...]) -> None:
        snapshot = reader.read(self._rpc, self.snapshot.address, self.snapshot)
        proposal = proposals.draft(snapshot, plan(snapshot.ledger, wanted))
        for role in signed_by:
            proposal = proposals.approve(self._rpc, snapshot, proposal, self._signers[role])
        submission.submit(self._sender(signed_by[-1]), snapshot, proposal)
        self.snapshot = reader.read(self._rpc, snapshot.address, snapshot)

    def ask(self, requests: Iterable[history.Asked]) -> None:
        client = ContextClient(self._rpc, self.snapshot)
        for asked in requests:
            self.move_clock(asked.hours_ago)
            request = _request(asked, self.snapshot.context)
            client.send_request(self._sender(asked.subject), request.target, request.data)

    def _sender(self, role: str) -> Sender:
        return Sender(self._rpc, self._signers[role])
