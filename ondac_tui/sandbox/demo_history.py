"""What the demo's subjects asked for in its first days. The contracts decide each request for real."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Asked:
    hours_ago: int
    subject: str
    # The target's name, a dot, and the function's.
    call: str
    args: dict[str, object]
    request: dict[str, str] | None = None


def _pay(to: str, amount: str) -> dict[str, object]:
    return {"to": to, "amount": amount}


def _invoice(name: str, to: str, amount: str) -> dict[str, object]:
    return {"invoice": name, **_pay(to, amount)}


HISTORY_HOURS = 72

# The limit on withdrawals starts higher than demo.toml's, so that the policy has a history too.
FIRST_LIMIT = 20 * 10**18
LIMIT_LOWERED_HOURS_AGO = 30

UNDER_FIRST_LIMIT = (
    Asked(70, "auditor-1", "kyc.setVerified", {"account": "treasurer-1", "verified": True}),
    Asked(70, "auditor-1", "kyc.setVerified", {"account": "supplier-1", "verified": True}),
    Asked(66, "treasurer-2", "vault.withdraw", _pay("supplier-1", "2 ether")),
    Asked(65, "treasurer-2", "kyc.setVerified", {"account": "treasurer-2", "verified": True}),
    Asked(64, "auditor-1", "kyc.setVerified", {"account": "treasurer-2", "verified": True}),
    Asked(52, "minter-1", "token.mint", _pay("supplier-1", "5000 ether")),
    Asked(51, "minter-1", "token.mint", _pay("supplier-2", "800 ether")),
    Asked(44, "treasurer-2", "vault.withdraw", _pay("supplier-1", "15 ether")),
)

UNDER_TODAYS_LIMIT = (
    Asked(
        26,
        "treasurer-1",
        "vault.payInvoice",
        _invoice("invoice-16", "supplier-1", "2 ether"),
        {"memo": "Audit"},
    ),
    Asked(
        25,
        "intern-1",
        "vault.payInvoice",
        _invoice("invoice-18", "supplier-2", "8 ether"),
        {"memo": "Urgent"},
    ),
    Asked(25, "intern-1", "vault.payInvoice", _invoice("invoice-17", "supplier-1", "3 ether")),
    Asked(20, "supplier-2", "token.mint", _pay("supplier-2", "800 ether")),
    Asked(8, "treasurer-2", "vault.sweep", {"to": "treasurer-2"}),
    Asked(5, "intern-1", "vault.withdraw", _pay("intern-1", "1 ether")),
    Asked(1, "intern-1", "vault.claimExpense", {"amount": "0.6 ether"}),
    Asked(1, "intern-1", "vault.claimExpense", {"amount": "0.6 ether"}),
    Asked(0, "treasurer-1", "vault.withdraw", _pay("supplier-1", "12 ether")),
    Asked(0, "treasurer-1", "vault.withdraw", _pay("supplier-1", "5 ether")),
)
