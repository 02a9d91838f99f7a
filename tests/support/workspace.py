"""Workspaces on real contexts."""

from __future__ import annotations

from collections.abc import Callable

from ondac_tui.model import edits
from ondac_tui.model.context import Context
from ondac_tui.model.requests import parse_request
from ondac_tui.policy.request import Request
from ondac_tui.policy.schema import Parameter
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Type, Value
from ondac_tui.workspace.opening import open_workspace
from ondac_tui.workspace.options import ConnectOptions, SignerOptions
from ondac_tui.workspace.outcome import Outcome
from ondac_tui.workspace.workspace import Workspace
from tests.support.chain import deploy_context
from tests.support.node import ADDRESSES, KEYS, Node

# Account 5 is the treasurer and account 6 the intern. The vault has no code.
VAULT = f"""\
format = 1

[attributes.subject]
role = "string"

[subjects."{ADDRESSES[5]}"]
role = "treasurer"

[subjects."{ADDRESSES[6]}"]
role = "intern"

[policies.withdrawals]
rule = '''
# Treasurers pay, within a limit.
subject.role == "treasurer"
and args.amount <= $limit'''
params.limit = {{ type = "uint", value = "10 ether" }}

[targets.vault]
address = "0x00000000000000000000000000000000000a11ce"
pattern = "injection"

[[bindings]]
target = "vault"
function = "withdraw(address to, uint256 amount)"
policy = "withdrawals"
"""


def options_for(url: str, context: object, account: int | None = 0) -> ConnectOptions:
    """`account` is one of Anvil's; None connects with no signer."""
    signer = SignerOptions() if account is None else SignerOptions(private_key=KEYS[account])
    return ConnectOptions(url, str(context), signer=signer)


def new_workspace(
    node: Node, text: str = "", *, identity: str = "pkh", admins: int = 1, threshold: int = 1, delay: int = 0
) -> Workspace:
    """A new context that holds the file `text`, run by the first accounts and opened as account 0."""
    assert not (text and delay), "A delay would hold the first change back."
    deployed = deploy_context(node.url, identity, admins, threshold, delay)
    if text:
        deployed.apply(text)
    deployed.rpc.close()
    return open_workspace(options_for(node.url, deployed.address))


def request_in(workspace: Workspace, subject: object, call: str, /, **args: object) -> Request:
    """`call` is such as `vault.withdraw`."""
    target, function = call.split(".")
    obj = {"subject": str(subject), "target": target, "function": function, "args": args}
    return parse_request(obj, workspace.snapshot.staged)


def set_limit(ether: int) -> Callable[[Context], Context]:
    """An edit of `VAULT`, and of the demo."""
    limit = Parameter(Type.UINT, ether * 10**18)
    return lambda context: edits.set_parameter(context, "withdrawals", "limit", limit)


def limit_of(context: Context) -> int:
    return context.policies["withdrawals"].parameters["limit"].value // 10**18


def set_role(account: int, role: str | None) -> Callable[[Context], Context]:
    subject = Address.parse(ADDRESSES[account])
    return lambda context: edits.set_value(context, Scope.SUBJECT, subject, "role", role)


def role_of(context: Context, account: int) -> Value | None:
    return context.subjects.get(Address.parse(ADDRESSES[account]), {}).get("role")


def apply_edit(workspace: Workspace, edit: Callable[[Context], Context]) -> Outcome:
    workspace.staging.stage(edit)
    return workspace.changes.apply(workspace.changes.review())
