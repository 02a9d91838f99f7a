"""One guarded withdrawal under three rules, and three changes, as real transactions on a node."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from pathlib import Path

from ondac_tui.chain.abi import Contract, artifact
from ondac_tui.chain.deployment import deploy_contract
from ondac_tui.chain.records import Call, Receipt
from ondac_tui.chain.rpc import Rpc
from ondac_tui.model import edits
from ondac_tui.model.context import Binding, Context, Pattern, Policy, Target
from ondac_tui.policy.schema import Declaration, Parameter
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Type
from ondac_tui.sandbox.solidity import compile_files
from tests.support.chain import account, deploy_context, sender

# What most projects build with. The vaults and the peers get the same.
USUAL_SETTINGS = {"optimizer": {"enabled": True, "runs": 200}, "viaIR": False}
WITHDRAW = parse_function("withdraw(address to, uint256 amount)")
TREASURER, NEWCOMER = 1, 2
PAYEES = [account(index) for index in (7, 8, 9)]
AMOUNT, LIMIT, NEW_LIMIT = 10**18, 10 * 10**18, 5 * 10**18
OPENS, CLOSES = 1_700_000_001, 4_100_000_001

ROLE = 'subject.role == "treasurer"'
RULES = {
    "role": ROLE,
    "limit": f"{ROLE} and args.amount <= $limit",
    "rich": f"{ROLE} and args.amount <= $limit and args.to in {{{', '.join(map(str, PAYEES))}}}"
    " and env.time >= $opens and env.time <= $closes and $kyc.isVerified(subject)",
}


@cache
def contracts(file: str) -> dict[str, Contract]:
    compiled = compile_files([Path(__file__).parent / "contracts" / file], settings=USUAL_SETTINGS)
    return {name: Contract(each["abi"], each["bytecode"]) for name, each in compiled.items()}


def deploy_vault(rpc: Rpc, name: str, *arguments: object) -> Address:
    return deploy_contract(sender(rpc), contracts("Vaults.sol")[name], *arguments)


def withdrawal(vault: Address) -> Call:
    return contracts("Vaults.sol")["PlainVault"].call(vault, "withdraw", PAYEES[-1], AMOUNT)


def plain_gas(rpc: Rpc) -> int:
    return sender(rpc, TREASURER).send(withdrawal(deploy_vault(rpc, "PlainVault"))).gas_used


class GuardedVault:
    """A vault under a context of its own, with one administrator and one treasurer."""

    def __init__(self, rpc: Rpc, pattern: Pattern, identity: str) -> None:
        self.rpc, self.pattern, self.plain = rpc, pattern, plain_gas(rpc)
        self.deployed = deploy_context(rpc, identity)
        self.kyc = deploy_vault(rpc, "Kyc", account(TREASURER))
        if pattern is Pattern.INJECTION:
            self.vault = deploy_vault(rpc, "InjectedVault", self.deployed.address)
        else:
            self.vault = deploy_vault(rpc, "DelegatedVault", self.deployed.gateway)
        binding = Binding("vault", WITHDRAW, "withdrawals")
        self.context = Context(
            attributes={(Scope.SUBJECT, "role"): Declaration(Type.STRING)},
            subjects={account(TREASURER): {"role": "treasurer"}},
            policies={"withdrawals": Policy("false")},
            targets={"vault": Target(self.vault, pattern)},
            bindings={binding.key: binding},
        )
        self.deployed.apply(self.context)

    def change(self, context: Context) -> int:
        self.context = context
        return self.deployed.apply(context).gas_used

    def set_rule(self, rule: str, limit: int = LIMIT) -> int:
        known = {
            "limit": Parameter(Type.UINT, limit),
            "opens": Parameter(Type.UINT, OPENS),
            "closes": Parameter(Type.UINT, CLOSES),
            "kyc": Parameter(Type.ADDRESS, self.kyc),
        }
        used = {name: parameter for name, parameter in known.items() if f"${name}" in rule}
        return self.change(edits.set_policy(self.context, "withdrawals", Policy(rule, parameters=used)))

    def grant(self, *subjects: Address) -> int:
        granted = {subject: {"role": "treasurer"} for subject in subjects}
        return self.change(replace(self.context, subjects={**self.context.subjects, **granted}))

    def withdraw(self) -> Receipt:
        call = withdrawal(self.vault)
        if self.pattern is Pattern.DELEGATION:
            call = artifact("Gateway").call(self.deployed.gateway, "execute", self.vault, call.data, b"")
        return sender(self.rpc, TREASURER).send(call)

    def overhead(self) -> int:
        return self.withdraw().gas_used - self.plain


def measure(rpc: Rpc, pattern: Pattern, identity: str) -> dict[str, int]:
    vault, gas = GuardedVault(rpc, pattern, identity), {}
    vault.set_rule(RULES["role"])
    gas["role"] = vault.overhead()
    rule = vault.set_rule(RULES["limit"])
    gas["limit"] = vault.overhead()
    tune = vault.set_rule(RULES["limit"], NEW_LIMIT)
    vault.set_rule(RULES["rich"])
    gas["rich"] = vault.overhead()
    return gas | {"tune": tune, "rule": rule, "grant": vault.grant(account(NEWCOMER))}
