"""Made-up entries, for the tests of the store."""

import random

from ondac_tui.audit.coverage import Coverage
from ondac_tui.audit.entry import Entry, Evidence, Kind, Outcome, Party, Reply
from ondac_tui.audit.store import Mark, Store
from ondac_tui.policy.request import Cause
from ondac_tui.policy.values import Address

PARTIES = [
    Party(Address(0xA0 + number), name) for number, name in enumerate(["clerk", "Trésorier", "", "auditor"])
]
VAULT = Address(0xFA17)
WITHDRAW = "withdraw(address to, uint256 amount)"
_CALL = {
    "target": VAULT,
    "target_name": "vault",
    "selector": bytes.fromhex("f3fef3a3"),
    "signature": WITHDRAW,
}
OUTCOMES = [
    Outcome(Kind.PERMITTED, Evidence.TRACE, "Permitted.", policy="limits", cause=Cause.NONE, **_CALL),
    *(
        Outcome(
            *(Kind.DENIED, Evidence.TRACE, f"Failed: {clause}"),
            **{"policy": "limits", "cause": Cause.CLAUSE_FAILED, "detail": index, "clause": clause, **_CALL},
        )
        for index, clause in enumerate(["args.amount <= $cap", 'subject.role == "treasurer"'])
    ),
    Outcome(
        Kind.DENIED, Evidence.INFERRED, "Unbound.", Address(0xB0B), selector=b"\1\2\3\4", cause=Cause.UNBOUND
    ),
    Outcome(Kind.CHANGE, Evidence.EVENT, "Changed.", touches=(("policy", "limits"), ("policy", "minting"))),
]
ARGUMENTS = ["amount=100%", "amount=1_0", "amount=110", 'memo="ÉTÉ"', 'memo="\'; DROP TABLE entries; --"']


def made_up(count: int, seed: int = 0) -> list[Entry]:
    """One a block, from block 1. The clock sometimes goes backwards, as a restarted node's does."""
    draw = random.Random(seed)
    entries = []
    for block in range(1, count + 1):
        outcome = draw.choice(OUTCOMES)
        parties = tuple(draw.sample(PARTIES, 2 if outcome.kind is Kind.CHANGE else 1))
        entries.append(
            Entry(
                *(block, 1000 + block % 1500 + draw.randrange(5), draw.randbytes(32), outcome, parties, 1),
                key=draw.choice([None, parties[0].address, Address(0)]),
                value=draw.choice([0, 2**256 - 1]),
                data=draw.randbytes(36),
                arguments=draw.choice(ARGUMENTS),
                replies=draw.choice([(), (Reply(VAULT, b"ask", None), Reply(VAULT, b"", b""))]),
                number=block,
            )
        )
    return entries


def append(store: Store, entries: list[Entry]) -> None:
    first, last = entries[0].block, entries[-1].block
    assert store.append(
        store.tip(), Mark(last, f"0x{last:x}"), [Coverage(first, last, "trace_block")], entries
    )
