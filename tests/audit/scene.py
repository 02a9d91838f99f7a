"""A context with a target of each pattern on a real node, and the ways in which tests call them."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from ondac_tui.audit.entry import Entry, Filter
from ondac_tui.audit.indexer import Indexer
from ondac_tui.audit.selection import Selection
from ondac_tui.audit.store import Store
from ondac_tui.chain.abi import Contract, artifact
from ondac_tui.chain.operations import step_hashes
from ondac_tui.chain.rpc import Rpc
from ondac_tui.model import edits
from ondac_tui.model.context import Context
from ondac_tui.policy.schema import Parameter
from ondac_tui.policy.values import Address, Type
from ondac_tui.sandbox.solidity import compile_files
from tests.support.chain import account, deploy_context
from tests.support.proxy import Proxy, error

ADMIN, TREASURER, INTERN = 0, 5, 6
CATCH, BUBBLE, STATIC, DELEGATE = range(4)
TRACE_METHODS = (
    "trace_filter",
    "trace_transaction",
    "trace_block",
    "debug_traceBlockByNumber",
    "debug_traceTransaction",
)

Message = tuple[Address, bytes]

_CONTEXT = """
format = 1
attributes.subject.role = "string"
meters.daily = {{ per = "subject", period = "1000 weeks" }}

names.admin = "{admin}"
names.treasurer = "{treasurer}"
names.intern = "{intern}"
names.router = "{router}"
subjects."{treasurer}".role = "treasurer"
subjects."{router}".role = "treasurer"
subjects."{intern}".role = "intern"

targets.vault = {{ address = "{vault}", pattern = "injection", functions = ["sweep()"] }}
targets.plain = {{ address = "{plain}", pattern = "delegation" }}
targets.managed = {{ address = "{managed}", pattern = "authority" }}

bindings = [
    {{ target = "vault", function = "withdraw(address to, uint256 amount)", policy = "limits" }},
    {{ target = "vault", function = "peek(uint256 amount)", policy = "limits" }},
    {{ target = "vault", function = "fail(uint256 amount)", policy = "limits" }},
    {{ target = "vault", function = "note(string memo)", policy = "notes" }},
    {{ target = "vault", function = "claim(bytes request)", policy = "claims" }},
    {{ target = "vault", function = "spend(uint256 amount)", policy = "caps", charge.daily = "args.amount" }},
    {{ target = "plain", function = "poke(uint256 amount)", policy = "limits" }},
    {{ target = "plain", function = "sign()", policy = "claims" }},
    {{ target = "plain", function = "echo(uint256 amount, bytes reason)", policy = "limits" }},
    {{ target = "managed", function = "set(uint256 level)", policy = "staff" }},
]

[policies]
staff.rule = 'subject.role == "treasurer"'
notes.rule = 'args.memo == "ok"'
claims.rule = "$code == 7"
claims.params.code = {{ type = "uint", from = "request" }}
caps.rule = "used.daily + args.amount <= 10 and $oracle.open()"
caps.params.oracle = {{ type = "address", value = "{oracle}" }}
limits.rule = '''
# Treasurers, within a limit.
subject.role == "treasurer" and args.amount <= $limit'''
limits.params.limit = {{ type = "uint", value = 10 }}
"""


@cache
def contracts() -> dict[str, Contract]:
    compiled = compile_files([Path(__file__).with_name("Scene.sol")])
    return {name: Contract(each["abi"], each["bytecode"]) for name, each in compiled.items()}


class Scene:
    def __init__(self, url: str, identity: str = "pkh") -> None:
        self.url = url
        self.deployed = deployed = deploy_context(url, identity)
        self.rpc, self.context = deployed.rpc, deployed.address
        self.at = {
            name: deployed.deploy(contract, *([self.context] if name in ("Vault", "Managed") else []))
            for name, contract in contracts().items()
        }
        people = {"admin": account(ADMIN), "treasurer": account(TREASURER), "intern": account(INTERN)}
        deployed.apply(_CONTEXT.format(**people, **{name.lower(): at for name, at in self.at.items()}))

    def call(self, name: str, function: str, *arguments: Any) -> Message:
        return self.at[name], contracts()[name].encode(function, *arguments)

    def withdraw(self, amount: int) -> Message:
        return self.call("Vault", "withdraw", account(INTERN), amount)

    def to_context(self, function: str, *arguments: Any) -> Message:
        return self.context, artifact("Context").encode(function, *arguments)

    def gateway(self, function: str, message: Message, request: bytes = b"") -> Message:
        return self.deployed.gateway, artifact("Gateway").encode(function, *message, request)

    def routed(self, *steps: tuple[int, Message], undo: bool = False) -> Message:
        return self.call("Router", "run", [(way, *message) for way, message in steps], undo)

    def with_limit(self, limit: int) -> Context:
        context = self.deployed.read().context
        return edits.set_parameter(context, "limits", "limit", Parameter(Type.UINT, limit))

    def signed(self, wanted: Context) -> Message:
        """A change that anyone can execute."""
        proposal = self.deployed.draft(wanted, ADMIN)
        (step,) = proposal.steps
        return self.to_context("execute", proposal.change, step, step_hashes([step])[1], proposal.approvals)

    def transaction(self, by: int, message: Message, value: int = 0) -> dict[str, str]:
        fields = {"from": account(by).hex, "to": message[0].hex, "data": f"0x{message[1].hex()}"}
        return {**fields, "gas": hex(3_000_000), "value": hex(value)}

    def send(self, by: int, message: Message, value: int = 0) -> bytes:
        """Mined whether or not it reverts. Returns its hash."""
        sent = self.rpc.call("eth_sendTransaction", self.transaction(by, message, value))
        while self.rpc.call("eth_getTransactionReceipt", sent) is None:
            time.sleep(0.002)
        return bytes.fromhex(sent[2:])

    def send_in_one_block(self, by: int, *messages: Message) -> list[bytes]:
        self.rpc.call("evm_setAutomine", False)
        sent = [self.rpc.call("eth_sendTransaction", self.transaction(by, each)) for each in messages]
        self.rpc.call("evm_mine")
        self.rpc.call("evm_setAutomine", True)
        return [bytes.fromhex(each[2:]) for each in sent]

    @contextmanager
    def indexer(self, path: Path, url: str = "") -> Iterator[tuple[Indexer, Store]]:
        with closing(Store(path)) as store, closing(Rpc(url or self.url)) as rpc:
            yield Indexer(rpc, self.context, store), store

    def index(self, path: Path, url: str = "") -> list[Entry]:
        with self.indexer(path, url) as (indexer, store):
            indexer.sync()
            return rows(store)


def rows(store: Store) -> list[Entry]:
    return list(Selection(store, Filter()).oldest_first())


@contextmanager
def offering(url: str, *methods: str) -> Iterator[Proxy]:
    """The node, without its other trace methods."""
    hidden = set(TRACE_METHODS) - set(methods)
    with Proxy(url) as proxy:
        missing = error(-32601, "the method does not exist/is not available")
        proxy.intercept = lambda request: missing if request["method"] in hidden else None
        yield proxy
