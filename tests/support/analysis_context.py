"""A small treasury, and edits to it, for the tests of the analyses."""

from __future__ import annotations

from ondac_tui.model.context import BindingKey, Context
from ondac_tui.model.file_reader import parse_context
from ondac_tui.policy.values import Address

TREASURER, DEPUTY, AUDITOR, OWNER, VAULT, KYC = (Address(int(digit * 40, 16)) for digit in "123456")

TREASURY = f"""
format = 1

[attributes.subject]
role = "string"
verified = {{ type = "bool", default = false }}
[attributes.resource]
owner = "address"
[attributes.state]
paused = "bool"

[state]
paused = false

[names]
treasurer-1 = "{TREASURER}"
treasurer-2 = "{DEPUTY}"
auditor-1 = "{AUDITOR}"

[subjects."{TREASURER}"]
role = "treasurer"
[subjects."{DEPUTY}"]
role = "treasurer"
[subjects."{AUDITOR}"]
role = "auditor"
verified = true

[resources.invoice-1]
owner = "{TREASURER}"

[meters.daily]
per = "subject"
period = "1 days"

[policies.withdrawals]
rule = 'subject.role == "treasurer" and args.amount <= $limit'
params.limit = {{ type = "uint", value = "10 ether" }}
[policies.payments]
rule = 'resource.owner == subject and args.to.verified'
[policies.tips]
rule = 'not state.paused and used.daily + args.amount <= 1 ether'
[policies.upkeep]
rule = 'subject == $owner'
params.owner = {{ type = "address", value = "{OWNER}" }}

[targets.vault]
address = "{VAULT}"
pattern = "injection"

[[bindings]]
target = "vault"
function = "withdraw(address to, uint256 amount)"
policy = "withdrawals"
[[bindings]]
target = "vault"
function = "pay(address to, string invoice)"
policy = "payments"
resource = "args.invoice"
[[bindings]]
target = "vault"
function = "tip(uint256 amount)"
policy = "tips"
charge = {{ daily = "args.amount" }}
[[bindings]]
target = "vault"
function = "sweep()"
policy = "upkeep"

[cases.too-much]
subject = "treasurer-1"
target = "vault"
function = "withdraw"
args = {{ to = "auditor-1", amount = "11 ether" }}
expect = "deny"
"""


def treasury_text(*replacements: tuple[str, str]) -> str:
    text = TREASURY
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return text


def treasury(*replacements: tuple[str, str]) -> Context:
    return parse_context(treasury_text(*replacements)).require()


def key_of(context: Context, function: str) -> BindingKey:
    return next(key for key, binding in context.bindings.items() if binding.function.name == function)
