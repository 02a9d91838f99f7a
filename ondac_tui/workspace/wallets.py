"""Approvals by a Safe or a hardware wallet, whose key we never hold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ondac_tui.chain import approvals, identities, proposals, submission
from ondac_tui.chain.reader import Snapshot as Reading
from ondac_tui.chain.records import Proposal
from ondac_tui.chain.rpc import Rpc
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address
from ondac_tui.workspace.follower import Follower
from ondac_tui.workspace.outbox import Outbox
from ondac_tui.workspace.outcome import Outcome
from ondac_tui.workspace.progress import Progress, silent
from ondac_tui.workspace.submitter import StepCounter, Submitter


@dataclass(frozen=True)
class Wallets:
    _rpc: Rpc
    _follower: Follower
    _submitter: Submitter
    _outbox: Outbox

    def call_data(self, id: str, administrator: Address) -> bytes:
        """What the administrator's owner sends to the context, to approve with no signature."""
        reading = self._follower.current().reading
        proposal = self._live(reading, id, administrator)
        return submission.approval_call(
            reading, proposal, administrator, self._owner(reading, administrator)
        ).data

    def typed_data(self, id: str, administrator: Address) -> dict[str, Any]:
        reading = self._follower.current().reading
        change = self._live(reading, id, administrator).change
        return approvals.typed_data(reading.chain_id, reading.address, change, administrator)

    def submit(
        self,
        id: str,
        administrator: Address,
        signature: str,
        key: Address | None = None,
        progress: Progress = silent,
    ) -> Outcome:
        """Relay a signature of `typed_data`, made by `key` or else by the administrator's owner."""
        try:
            raw = bytes.fromhex(signature.strip().removeprefix("0x"))
        except ValueError:
            raise OndacError("The signature is not in hex.", "Write 0x and two hex digits a byte.") from None
        counter = StepCounter(progress)
        with self._outbox.sending(counter) as sender:
            snapshot = self._follower.current()
            reading = snapshot.reading
            proposal, key = self._live(reading, id, administrator), key or self._owner(reading, administrator)
            signed = proposals.add_signature(self._rpc, reading, proposal, administrator, key, raw)
            result = self._submitter.submit(sender, snapshot, signed, counter)
        return self._submitter.report(result)

    def _live(self, reading: Reading, id: str, administrator: Address) -> Proposal:
        if administrator not in reading.active_administrators:
            raise OndacError(f"{administrator} is not an administrator who can sign for this context.")
        [status] = proposals.statuses(self._rpc, reading, [proposals.find(reading, id)])
        proposals.require_live(status)
        return status.proposal

    def _owner(self, reading: Reading, administrator: Address) -> Address:
        return identities.resolve(self._rpc, reading.description.registry, [administrator])[0].owner
