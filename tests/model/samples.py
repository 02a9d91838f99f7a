"""A context that uses every part of the file, and strategies that draw others."""

from functools import cache
from typing import Any

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from ondac_tui.model.context import (
    Administration,
    Binding,
    Case,
    Context,
    Pattern,
    Policy,
    Reference,
    Target,
)
from ondac_tui.model.decoding import decode_lines
from ondac_tui.model.file_reader import parse_context
from ondac_tui.model.naming import composed
from ondac_tui.model.request_lines import stream_requests
from ondac_tui.model.typed_values import parse_resource_id
from ondac_tui.policy.limits import MAX_UINT
from ondac_tui.policy.request import Request
from ondac_tui.policy.schema import Declaration, Meter, Parameter
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address, Type

TREASURER = Address.parse("0x70997970C51812dc3A010C7d01b50e0d17dc79C8")
AUDITOR = Address.parse("0x3C44CdDdB6a900fa2b585dd299e03d12FA4293BC")
OUTSIDER = Address.parse("0x90F79bf6EB2c4f870365E785982E1f101E93b906")
VAULT = Address.parse("0x5FbDB2315678afecb367f032d93F642f64180aa3")
WITHDRAW = parse_function("withdraw(address to, uint256 amount, string invoice)")
ETHER = 10**18

TEXT = f"""\
format = 1

[names]
treasurer-1 = "{TREASURER}"
auditor-1 = "did:pkh:eip155:31337:{AUDITOR}"

[attributes.subject]
role = "string"
level = "uint"
teams = "set<string>"
verified = {{ type = "bool", default = false }}
[attributes.resource]
owner = "address"
[attributes.state]
paused = "bool"

[state]
paused = false

[subjects.treasurer-1]
role = "treasurer"
teams = ["finance", "Zürich"]
verified = true

[subjects."{AUDITOR.hex}"]
role = "auditor"
level = 3

[resources."invoice-17"]
owner = "treasurer-1"

[meters.daily]
per = "subject"
period = "1 days"

[policies.withdrawals]
description = "Treasurers, within a daily cap"
rule = '''
# The role decides.
subject.role == "treasurer"
and used.daily + args.amount <= $cap'''
params.cap = {{ type = "uint", value = "10 ether" }}

[policies.notes]
rule = '$memo == "rent"'
params.memo = {{ type = "string", from = "request" }}

[targets.vault]
address = "{VAULT}"
pattern = "injection"
functions = ["sweep()", "pay(address to) payable", "pay(address to, uint256 tip) payable"]

[[bindings]]
target = "vault"
function = "{WITHDRAW}"
policy = "withdrawals"
resource = "args.invoice"
charge = {{ daily = "args.amount" }}

[[bindings]]
target = "vault"
function = "note()"
policy = "notes"

[cases.small]
subject = "treasurer-1"
target = "vault"
function = "withdraw"
args = {{ to = "auditor-1", amount = "1 ether", invoice = "invoice-17" }}
used = {{ daily = "2 ether" }}
expect = "permit"
"""


@cache
def sample() -> Context:
    return parse_context(TEXT).require()


def quick(examples: int) -> settings:
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


addresses = st.integers(1, 2**160 - 1).map(Address)
uints = st.integers(0, MAX_UINT) | st.sampled_from([0, 2**53, 2**53 + 1, 2**63, 15 * 10**17, MAX_UINT])
_AWKWARD = ["=1+1", "'=1", "007", "1e5", "1.2E+47", "TRUE", "#N/A", "3-Mar", "'", " a ", "a, b", "{a}", "a;b"]
strings = st.text("ab \"'\\,;{}[]=#.01é日😀“\xa0\u200b\ufffd", max_size=6) | st.sampled_from(_AWKWARD)
names = st.text("ab.\"'\\ =#é日", min_size=1, max_size=4).map(lambda name: composed(name.strip()) or "_")
prose = st.lists(st.sampled_from([*"a#\"'\\ \t\n\r\x1b\x85\u202eé", "\r\n", "'''", '"""', "e\u0301"])).map(
    "".join
)
_SCALARS = {Type.BOOL: st.booleans(), Type.UINT: uints, Type.STRING: strings, Type.ADDRESS: addresses}
_FUNCTIONS = ("f()", "g(uint8, bytes4[2] marks) view", "h((address to, string[] notes)[] orders) payable")
functions = st.sampled_from(_FUNCTIONS).map(parse_function)


def values(type: Type, least: int = 1) -> st.SearchStrategy[Any]:
    return (
        st.frozensets(_SCALARS[type.element], min_size=least, max_size=3) if type.is_set else _SCALARS[type]
    )


def _few(keys: st.SearchStrategy[Any], entries: st.SearchStrategy[Any]) -> st.SearchStrategy[dict[Any, Any]]:
    return st.dictionaries(keys, entries, max_size=2)


_types = st.sampled_from(Type)
_declarations = _types.flatmap(
    lambda type: st.builds(Declaration, st.just(type), st.none() if type.is_set else st.none() | values(type))
)
_parameters = _few(
    names, _types.flatmap(lambda t: st.builds(Parameter, st.just(t), st.none() | values(t, 0)))
)
_policies = st.builds(Policy, prose, prose, _parameters) | st.builds(
    Policy, st.just(""), prose, _parameters, st.builds(Reference, addresses, names)
)
_requests = st.fixed_dictionaries(
    {"subject": strings, "target": names, "function": names},
    optional={"args": _few(names, uints | prose | st.lists(_few(names, st.booleans()), max_size=2))},
)


@st.composite
def stored_contexts(draw: st.DrawFn) -> Context:
    """Attributes and their values, and names."""
    attributes, stored = {}, {}
    for scope in Scope:
        declared = draw(st.dictionaries(names, _declarations, max_size=3))
        attributes.update({(scope, name): each for name, each in declared.items()})
        stored[scope] = st.fixed_dictionaries({}, optional={n: values(d.type) for n, d in declared.items()})
    subjects = draw(_few(addresses, stored[Scope.SUBJECT]))
    resources = draw(_few(addresses | uints | strings.map(parse_resource_id), stored[Scope.RESOURCE]))
    return Context(
        attributes=attributes,
        state=draw(stored[Scope.STATE]),
        subjects={subject: held for subject, held in subjects.items() if held},
        resources={resource: held for resource, held in resources.items() if held},
        names=dict(zip(subjects, draw(st.lists(names, unique=True, max_size=2)), strict=False)),
    )


@st.composite
def contexts(draw: st.DrawFn) -> Context:
    """Well formed but seldom valid: the rules are any text."""
    stored = draw(stored_contexts())
    bindings = draw(
        st.lists(st.builds(Binding, names, functions, names, prose, _few(names, prose)), max_size=2)
    )
    known = st.lists(functions, max_size=2, unique=True).map(tuple)
    members = st.frozensets(addresses, max_size=2)
    return Context(
        attributes=stored.attributes,
        state=stored.state,
        subjects=stored.subjects,
        resources=stored.resources,
        names=stored.names,
        meters=draw(_few(names, st.builds(Meter, st.sampled_from(["subject", "context"]), uints))),
        policies=draw(_few(names, _policies)),
        targets=draw(_few(names, st.builds(Target, addresses, st.sampled_from(Pattern), known))),
        bindings={binding.key: binding for binding in bindings},
        cases=draw(_few(names, st.builds(Case, _requests, st.booleans()))),
        administration=draw(st.none() | st.builds(Administration, members, st.integers(0, 3), uints)),
        engine=draw(st.none() | addresses),
        frozen=draw(st.none() | st.frozensets(names, max_size=2)),
        suspended=draw(st.none() | members),
    )


def read_requests(text: str, context: Context) -> list[Request]:
    return list(stream_requests(decode_lines([text.encode()], "batch"), context))
