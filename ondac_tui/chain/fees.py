"""What a transaction offers for its gas."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from ondac_tui.chain.errors import TooLittleEther
from ondac_tui.chain.journal import Fees
from ondac_tui.chain.rpc import checked
from ondac_tui.chain.transport import RpcCall
from ondac_tui.policy.values import Address

# EIP-7825.
MAX_TRANSACTION_GAS = 16_777_216
MARKET_CALLS: tuple[RpcCall, ...] = (
    ("eth_getBlockByNumber", ("latest", False)),
    ("eth_maxPriorityFeePerGas", ()),
    ("eth_gasPrice", ()),
)


@dataclass(frozen=True, slots=True)
class Market:
    # None on a chain without EIP-1559, where `tip` is the whole price.
    base_fee: int | None
    tip: int
    most_gas: int

    @classmethod
    def parse(cls, block: Any, tip: Any, price: Any) -> Market:
        """From the results of `MARKET_CALLS`."""
        most_gas = min(int(checked(block)["gasLimit"], 16), MAX_TRANSACTION_GAS)
        if block.get("baseFeePerGas") is None:
            return cls(None, int(checked(price), 16), most_gas)
        base_fee = int(block["baseFeePerGas"], 16)
        if isinstance(tip, str):
            return cls(base_fee, int(tip, 16), most_gas)
        return cls(base_fee, max(int(checked(price), 16) - base_fee, 0), most_gas)

    @property
    def price(self) -> int:
        return (self.base_fee or 0) + self.tip

    def offer(self, replacing: Fees | None = None) -> tuple[Fees, int]:
        """Fees that outlast a doubling of the base fee, and the lowest ceiling that would do now."""
        tip, lowest = self.tip, self.price
        if replacing is not None:
            tip = max(tip, _raised(replacing.ceiling if replacing.tip is None else replacing.tip))
            lowest = max((self.base_fee or 0) + tip, _raised(replacing.ceiling))
        if self.base_fee is None:
            return Fees(lowest, None), lowest
        return Fees(max(2 * self.base_fee + tip, lowest), tip), lowest


def _raised(fee: int) -> int:
    # Nodes take a replacement only if it pays a tenth more.
    return fee + fee // 4 + 1


def affordable(offer: tuple[Fees, int], gas: int, value: int, payer: Address, balance: int) -> Fees:
    """The offer, with its ceiling lowered if the balance covers only that."""
    fees, lowest = offer
    if gas * lowest + value > balance:
        raise too_little_ether(payer, balance, gas * lowest + value)
    return Fees(min(fees.ceiling, (balance - value) // gas), fees.tip)


def too_little_ether(payer: Address, balance: int, needed: int) -> TooLittleEther:
    return TooLittleEther(
        f"{payer} has too little ether: it holds {_ether(balance)}, and this needs {_ether(needed)}.",
        "Fund the account and try again. Nothing was sent.",
    )


def _ether(wei: int) -> str:
    return f"{Decimal(wei).scaleb(-18).normalize():f} ether"
