"""Send a transaction exactly once: simulate, sign, record, broadcast, wait.

The signed bytes reach the journal before they reach the node. Whatever then goes wrong, only those
same bytes, or a dearer copy with the same nonce, are ever sent again.
"""

from __future__ import annotations

import threading
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ondac_tui.chain.errors import Interrupted, NodeUnreachable, RateLimited, Reverted, RpcError
from ondac_tui.chain.fees import MARKET_CALLS, MAX_TRANSACTION_GAS, Market, affordable, too_little_ether
from ondac_tui.chain.journal import Fees, Journal, MemoryJournal, Sent
from ondac_tui.chain.records import Call, OnProgress, Progress, Receipt, Stage
from ondac_tui.chain.rpc import Rpc, checked
from ondac_tui.chain.signers import Signer
from ondac_tui.chain.transport import RpcCall
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address

_FIRST_PAUSE = 0.004
_LONGEST_PAUSE = 1.0

_journal_lock = threading.RLock()
# One transaction at a time for each account, or two threads would take the same nonce.
_account_locks: defaultdict[tuple[str, Address], threading.RLock] = defaultdict(threading.RLock)


class NeverMined(OndacError):
    """The transaction is gone for good, and has left the journal."""


def gas_price(rpc: Rpc) -> int:
    return Market.parse(*rpc.read(MARKET_CALLS)).price


class Sender:
    # Seconds for which a node may be away before a wait gives up.
    patience = 120.0
    # Seconds for which a node must keep saying that a transaction is lost: the servers behind one URL
    # can lag each other.
    doubt = 15.0

    def __init__(
        self,
        rpc: Rpc,
        signer: Signer,
        journal: Journal | None = None,
        progress: OnProgress | None = None,
        cancel: threading.Event | None = None,
    ) -> None:
        self.rpc = rpc
        self.signer = signer
        self.address = signer.address
        self._journal = MemoryJournal() if journal is None else journal
        self._progress = progress
        self._cancel = cancel or threading.Event()
        with _journal_lock:
            self._account_lock = _account_locks[rpc.safe_url, signer.address]

    def estimate(self, call: Call) -> int:
        [estimate] = self.rpc.read([self._simulation(call)])
        return int(checked(estimate), 16)

    def send(self, call: Call, *, gas: int | None = None, may_fail: bool = False) -> Receipt:
        """Wait for the call's receipt. With `gas` it is not simulated; with `may_fail` it may revert.

        If the journal holds this very call, that transaction is finished in place of a new one.
        """
        self.signer.check_chain(self.rpc)
        with self._account_lock:
            receipt = next((each for each in self.recover() if each.call == call), None)
            if receipt is None:
                entry = self._prepare(call, gas)
                self._record(entry)
                receipt = self._wait(entry, is_new=True)
        if not receipt.succeeded and not may_fail:
            raise self.failure(receipt)
        return receipt

    def pending(self) -> list[Sent]:
        with _journal_lock:
            entries = self._journal.load()
        mine = [e for e in entries if e.sender == self.address and e.chain_id == self.rpc.chain_id]
        return sorted(mine, key=lambda entry: entry.nonce)

    def recover(self) -> list[Receipt]:
        """Finish the transactions that an earlier run signed. Those that can never be mined are forgotten."""
        receipts = []
        with self._account_lock:
            for entry in self.pending():
                with suppress(NeverMined):
                    receipts.append(self._wait(entry, is_new=False))
        return receipts

    def speed_up(self) -> list[str]:
        """Offer more for each transaction that is still pending. Returns the new hashes."""
        hashes = []
        for entry in self.pending():
            mined, balance, *market = self.rpc.read(
                [self._nonce("latest"), ("eth_getBalance", (self.address.hex, "latest")), *MARKET_CALLS]
            )
            if int(checked(mined), 16) > entry.nonce:
                continue
            offer = Market.parse(*market).offer(replacing=entry.fees)
            fees = affordable(offer, entry.gas, entry.call.value, self.address, int(checked(balance), 16))
            dearer = self._signed(entry, fees)
            with _journal_lock:
                if entry not in self.pending():
                    continue
                self._record(dearer)
            self.rpc.call("eth_sendRawTransaction", f"0x{dearer.signed[-1].hex()}")
            hashes.append(dearer.hashes[-1])
        return hashes

    def failure(self, receipt: Receipt) -> Reverted:
        """Why a mined transaction failed, as far as running it again on its block's result tells."""
        [replayed] = self.rpc.read([("eth_call", (self._message(receipt.call), hex(receipt.block)))])
        failed = f"The transaction {receipt.transaction} failed in block {receipt.block}."
        if isinstance(replayed, Reverted):
            return Reverted(f"{failed} {replayed.cause}", replayed.remedy, data=replayed.data)
        return Reverted(failed, "It ran out of gas, or the chain changed after it was simulated. Try again.")

    def _prepare(self, call: Call, gas: int | None) -> Sent:
        self._stop_if_cancelled(0, "Nothing more was sent.")
        self._report("simulating", call)
        calls = [self._nonce("pending"), ("eth_getBalance", (self.address.hex, "pending")), *MARKET_CALLS]
        nonce, funds, *rest = self.rpc.read([*calls, self._simulation(call)] if gas is None else calls)
        market, balance = Market.parse(*rest[: len(MARKET_CALLS)]), int(checked(funds), 16)
        if gas is None:
            if isinstance(rest[-1], RpcError) and (
                call.value > balance or "funds" in rest[-1].message.lower()
            ):
                raise too_little_ether(self.address, balance, call.value + 21_000 * market.price)
            needed = int(checked(rest[-1]), 16)
            if needed > market.most_gas:
                raise OndacError(
                    f"This transaction needs {needed:,} gas, and one may use {market.most_gas:,} at most.",
                    "Make the change in smaller parts.",
                )
            gas = needed + needed // 5 + 10_000
        gas = min(gas, market.most_gas, MAX_TRANSACTION_GAS)
        fees = affordable(market.offer(), gas, call.value, self.address, balance)
        unsigned = Sent(self.rpc.chain_id, self.address, int(checked(nonce), 16), call, gas, fees, ())
        return self._signed(unsigned, fees)

    def _signed(self, entry: Sent, fees: Fees) -> Sent:
        call = entry.call
        fields: dict[str, Any] = {"chainId": entry.chain_id, "nonce": entry.nonce, "gas": entry.gas}
        fields |= {"to": b"" if call.to is None else bytes(call.to), "data": call.data, "value": call.value}
        if fees.tip is None:
            fields["gasPrice"] = fees.ceiling
        else:
            fields |= {"maxFeePerGas": fees.ceiling, "maxPriorityFeePerGas": fees.tip}
        return replace(entry, fees=fees, signed=(*entry.signed, self.signer.sign_transaction(fields)))

    def _wait(self, entry: Sent, *, is_new: bool) -> Receipt:
        pause, answered_at, lost_since = _FIRST_PAUSE, time.monotonic(), None
        doubt = min(self.doubt, 0.5) if self.rpc.is_development else self.doubt
        reported = None
        while True:
            stage: Stage = "pending"
            try:
                if is_new:
                    is_new = False
                    self._broadcast(entry)
                found = self._look_for(entry)
            except (NodeUnreachable, RateLimited) as error:
                stage, lost_since = "reconnecting", None
                if time.monotonic() - answered_at > self.patience:
                    raise NodeUnreachable(error.cause, _kept(entry)) from None
            else:
                answered_at = time.monotonic()
                if isinstance(found, Receipt):
                    if reported is None:
                        self._report("pending", entry.call, found.transaction)
                    self._forget(entry)
                    self._report("confirmed", entry.call, found.transaction)
                    return found
                lost_since = None if found is None else lost_since or answered_at
                if found is not None and lost_since is not None and answered_at - lost_since > doubt:
                    self._forget(entry)
                    raise found
            if reported != (stage, len(entry.signed)):
                reported = stage, len(entry.signed)
                self._report(stage, entry.call, entry.hashes[-1])
            self._stop_if_cancelled(pause, _kept(entry))
            pause = min(pause * 1.4, _LONGEST_PAUSE)
            # It may have been sped up meanwhile.
            entry = next((each for each in self.pending() if each.slot == entry.slot), entry)

    def _look_for(self, entry: Sent) -> Receipt | NeverMined | None:
        """The receipt; or why there seems never to be one; or None while it is pending."""
        receipts: list[RpcCall] = [("eth_getTransactionReceipt", (each,)) for each in entry.hashes]
        mined, *found = self.rpc.try_batch([self._nonce("latest"), *receipts])
        for stored in found:
            if isinstance(stored, dict) and stored.get("blockNumber"):
                return _receipt(stored, entry.call)
        for result in (mined, *found):
            if isinstance(result, RpcError):
                # Such as a node that is still indexing: that says nothing about the transaction.
                raise NodeUnreachable(result.cause)
        name = f"The transaction {entry.hashes[-1]}"
        if int(mined, 16) > entry.nonce:
            return NeverMined(f"{name} was replaced by another one from {self.address}.", "Try again.")
        next_nonce, held = self.rpc.batch(
            [self._nonce("pending"), ("eth_getTransactionByHash", (entry.hashes[-1],))]
        )
        if held is not None:
            return None
        if int(next_nonce, 16) < entry.nonce:
            return NeverMined(f"{name} was signed before the chain was reset.", "Try again.")
        refusal = self._broadcast(entry)
        if refusal is None:
            return None
        lookups: list[RpcCall] = [("eth_getTransactionByHash", (each,)) for each in entry.hashes]
        return None if any(self.rpc.batch(lookups)) else NeverMined(f"{name} was refused. {refusal.cause}")

    def _broadcast(self, entry: Sent) -> RpcError | None:
        """The node's refusal, if any. It may only mean that the node has the transaction already."""
        try:
            self.rpc.call("eth_sendRawTransaction", f"0x{entry.signed[-1].hex()}")
        except (NodeUnreachable, RateLimited):
            raise
        except RpcError as refusal:
            words = refusal.message.lower()
            return None if "already" in words or words.startswith("known transaction") else refusal
        return None

    def _record(self, entry: Sent) -> None:
        with _journal_lock:
            self._journal.save([*(each for each in self._journal.load() if each.slot != entry.slot), entry])

    def _forget(self, entry: Sent) -> None:
        with _journal_lock:
            self._journal.save([each for each in self._journal.load() if each.slot != entry.slot])

    def _nonce(self, block: str) -> RpcCall:
        return "eth_getTransactionCount", (self.address.hex, block)

    def _simulation(self, call: Call) -> RpcCall:
        return "eth_estimateGas", (self._message(call), "pending")

    def _message(self, call: Call) -> dict[str, str]:
        message = {"from": self.address.hex, "data": f"0x{call.data.hex()}", "value": hex(call.value)}
        return message if call.to is None else {**message, "to": call.to.hex}

    def _report(self, stage: Stage, call: Call, transaction: str = "") -> None:
        if self._progress is not None:
            self._progress(Progress(stage, call.label, transaction))

    def _stop_if_cancelled(self, wait: float, remedy: str) -> None:
        if self._cancel.wait(wait):
            raise Interrupted("Stopped before the work was confirmed.", remedy)


def _kept(entry: Sent) -> str:
    return (
        f"The transaction {entry.hashes[-1]} is recorded and may still be mined. "
        "The next attempt finds it, and does not send a second one."
    )


def _receipt(stored: dict[str, Any], call: Call) -> Receipt:
    created = stored.get("contractAddress")
    return Receipt(
        stored["transactionHash"],
        int(stored["blockNumber"], 16),
        int(stored["status"], 16) == 1,
        int(stored["gasUsed"], 16),
        Address(int(created, 16)) if created else None,
        tuple(stored["logs"]),
        call,
    )
