"""Gas of the workload under OnDAC and under OpenZeppelin's guards, in one run. Prints Markdown tables."""

from __future__ import annotations

from collections.abc import Mapping

from benchmarks import gas_workload as workload
from benchmarks.gas_workload import RULES, TREASURER, GuardedVault
from ondac_tui.chain.deployment import deploy_contract
from ondac_tui.chain.rpc import Rpc
from ondac_tui.model.context import Pattern
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.values import Address
from tests.support.chain import account, sender
from tests.support.node import launch

CASES = ("role", "limit", "rich", "tune", "rule", "grant")
ROLE_ID = keccak(b"treasurer")


class Peers:
    def __init__(self, rpc: Rpc) -> None:
        self._rpc, self._plain = rpc, workload.plain_gas(rpc)
        self._contracts = workload.contracts("Peers.sol")

    def hard_coded(self) -> dict[str, int]:
        kyc = workload.deploy_vault(self._rpc, "Kyc", account(TREASURER))
        vaults = {
            "role": self._deploy("RoleVault"),
            "limit": self._deploy("LimitVault"),
            "rich": self._deploy("RichVault", workload.PAYEES, kyc, workload.OPENS, workload.CLOSES),
        }
        for vault in vaults.values():
            self._send("RoleVault", vault, "grantRole", ROLE_ID, account(TREASURER))
        return {case: self._overhead(vault) for case, vault in vaults.items()} | {
            "tune": self._send("LimitVault", vaults["limit"], "setLimit", workload.NEW_LIMIT),
            "grant": self._send(
                "RoleVault", vaults["role"], "grantRole", ROLE_ID, account(workload.NEWCOMER)
            ),
        }

    def upgradeable(self) -> dict[str, int]:
        """Going from role to limit deploys the new logic, and upgrades to it with the limit set."""
        first, second = self._contracts["UpgradeableRoleVault"], self._contracts["UpgradeableLimitVault"]
        proxy = self._deploy("VaultProxy", self._deploy("UpgradeableRoleVault"), first.encode("initialize"))
        self._send("RoleVault", proxy, "grantRole", ROLE_ID, account(TREASURER))
        role = self._overhead(proxy)
        logic = self._deploy("UpgradeableLimitVault")
        rule = int(self._rpc.call("eth_getBlockByNumber", "latest", False)["gasUsed"], 16)
        set_limit = second.encode("setLimit", workload.LIMIT)
        rule += self._send("UpgradeableRoleVault", proxy, "upgradeToAndCall", logic, set_limit)
        return {"role": role, "limit": self._overhead(proxy), "rule": rule}

    def access_manager(self) -> dict[str, int]:
        manager = self._deploy("Manager")
        vault = self._deploy("ManagedVault", manager)
        self._send("Manager", manager, "setTargetFunctionRole", vault, [workload.WITHDRAW.selector], 1)
        self._send("Manager", manager, "grantRole", 1, account(TREASURER), 0)
        grant = self._send("Manager", manager, "grantRole", 1, account(workload.NEWCOMER), 0)
        return {"role": self._overhead(vault), "grant": grant}

    def _deploy(self, name: str, *arguments: object) -> Address:
        return deploy_contract(sender(self._rpc), self._contracts[name], *arguments)

    def _send(self, name: str, address: Address, function: str, *arguments: object) -> int:
        return sender(self._rpc).send(self._contracts[name].call(address, function, *arguments)).gas_used

    def _overhead(self, vault: Address) -> int:
        return sender(self._rpc, TREASURER).send(workload.withdrawal(vault)).gas_used - self._plain


def growth(rpc: Rpc) -> dict[str, int]:
    vault, gas = GuardedVault(rpc, Pattern.INJECTION, "pkh"), {}
    for count in (1, 10, 100):
        vault.set_rule(" and ".join([RULES["role"], *(f"args.amount != {n}" for n in range(1, count))]))
        gas[f"{count} clause{'s' * (count > 1)}: the role, then comparisons of an argument"] = (
            vault.overhead()
        )
    vault.set_rule(RULES["rich"])
    gas["Changing `$limit` in the rich rule (a whole transaction)"] = vault.set_rule(RULES["rich"], 1)
    vault.set_rule(RULES["role"])
    for count in (10, 10_000):
        vault.grant(*(Address(2**159 + n) for n in range(1, count)))
        gas[f"The role rule with {count:,} subjects"] = vault.overhead()
    return gas


def print_table(rows: Mapping[str, Mapping[str, int]]) -> None:
    print(f"| | {' | '.join(CASES)} |\n|---|{'--:|' * len(CASES)}")
    for name, gas in rows.items():
        print(f"| {name} | {' | '.join(f'{gas[case]:,}' if case in gas else '' for case in CASES)} |")


def main() -> None:
    node = launch()
    try:
        rpc = Rpc(node.url)
        peers = Peers(rpc)
        ours = {
            f"OnDAC, {pattern}, `{identity}`": workload.measure(rpc, pattern, identity)
            for pattern in (Pattern.INJECTION, Pattern.DELEGATION)
            for identity in ("pkh", "ethr")
        }
        theirs = {
            "OpenZeppelin AccessManager": peers.access_manager(),
            "Hard-coded on AccessControl": peers.hard_coded(),
            "The same behind a UUPS proxy": peers.upgradeable(),
        }
        print_table(ours | theirs)
        print("\n| Injection, `pkh` | gas |\n|---|--:|")
        for name, gas in growth(rpc).items():
            print(f"| {name} | {gas:,} |")
    finally:
        node.stop()


if __name__ == "__main__":
    main()
