"""The three ways in, on real transactions: what each permits, and that each fails closed."""

import pytest

from ondac_tui.chain import proposals, reverts
from ondac_tui.chain.abi import artifact
from ondac_tui.chain.errors import Reverted
from ondac_tui.chain.operations import Kind, Operation
from ondac_tui.chain.records import Call
from ondac_tui.chain.rpc import Rpc, eth_call
from ondac_tui.model import edits
from ondac_tui.model.context import Binding, Context, Pattern, Policy, Target
from ondac_tui.policy.opcodes import sized
from ondac_tui.policy.request import Cause
from ondac_tui.policy.request_codec import encode_request
from ondac_tui.policy.schema import Parameter
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.values import Type
from tests.support.chain import account, compile_source, deploy_context, sender, signer

SOURCE = """
// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;
import {Protected} from "contracts/Protected.sol";
import {Requests} from "contracts/Requests.sol";

contract Injected is Protected {
    constructor(address context) Protected(context) {}
    function act(uint256) external payable authorized {}
    function noted(bytes calldata request) external authorizedWith(request) {}
    function everyType(string[] memory words, uint256[] memory numbers, address[] memory people)
        external view returns (bytes memory)
    {
        return bytes.concat(
            Requests.boolParameter("a", true), Requests.uintParameter("b", 7),
            Requests.stringParameter("c", "x"),
            Requests.addressParameter("d", address(this)), Requests.uintSetParameter("e", numbers),
            Requests.stringSetParameter("f", words), Requests.addressSetParameter("g", people)
        );
    }
}

contract Plain {
    error Refused(uint256 code);
    function act(uint256 n) external payable returns (address caller, address subject, uint256 value) {
        if (n == 13) revert Refused(n);
        return (msg.sender, address(bytes20(msg.data[msg.data.length - 20:])), msg.value);
    }
    function giveBack(uint256 amount) external payable {
        (bool sent,) = msg.sender.call{value: amount}("");
        require(sent, "not taken");
    }
}

contract Slow {
    function yes() external view returns (bool) {
        uint256 start = gasleft();
        while (start - gasleft() < 200_000) {}
        return true;
    }
}
"""
ACT, NOTED, GIVE_BACK = map(parse_function, ("act(uint256 n)", "noted(bytes request)", "giveBack(uint256 n)"))
GATEWAY, CONTEXT = artifact("Gateway"), artifact("Context")
USER = 1


class Site:
    def __init__(self, rpc):
        self.rpc, self.deployed, self.contracts = rpc, deploy_context(rpc), compile_source(SOURCE)
        self.injected = self.deployed.deploy(self.contracts["Injected"], self.deployed.address)
        self.plain = self.deployed.deploy(self.contracts["Plain"])
        bindings = [
            Binding("injected", ACT, "small"),
            Binding("injected", NOTED, "memo"),
            Binding("plain", ACT, "small"),
            Binding("plain", GIVE_BACK, "small"),
        ]
        self.context = Context(
            policies={
                "small": Policy("args.n < 100"),
                "memo": Policy('$memo == "rent"', parameters={"memo": Parameter(Type.STRING, None)}),
            },
            targets={
                "injected": Target(self.injected, Pattern.INJECTION),
                "plain": Target(self.plain, Pattern.DELEGATION),
            },
            bindings={each.key: each for each in bindings},
        )
        self.deployed.apply(self.context)

    def forward(self, method, target, data, value=0):
        return GATEWAY.call(self.deployed.gateway, method, target, data, b"", value=value)

    def simulate(self, call):
        method, parameters = eth_call(call.to, call.data, sender=account(USER), value=call.value)
        return self.rpc.call(method, *parameters)

    def failure(self, call):
        with pytest.raises(Reverted) as caught:
            self.simulate(call)
        return caught.value.data

    def cause(self, call):
        return reverts.denial(self.failure(call)).cause

    def balance(self, address):
        return int(self.rpc.call("eth_getBalance", address.hex, "latest"), 16)

    def send(self, call):
        return sender(self.rpc, USER).send(call)

    def execute(self, *operations):
        snapshot = self.deployed.read()
        proposal = proposals.draft(snapshot, (b"".join(map(bytes, operations)),))
        return self.deployed.submit(proposals.approve(self.rpc, snapshot, proposal, signer(0)))


@pytest.fixture
def site(node):
    return Site(Rpc(node.url))


def act(n, function=ACT):
    return function.selector + n.to_bytes(32)


def test_a_denial_names_subject_target_selector_cause_and_clause(site):
    assert site.send(Call(site.injected, act(99))).succeeded
    denial = reverts.denial(site.failure(Call(site.injected, act(100))))
    assert (denial.subject, denial.target, denial.selector) == (account(USER), site.injected, ACT.selector)
    assert (denial.cause, denial.detail) == (Cause.CLAUSE_FAILED, 0)


def test_request_parameters_travel_through_the_modifier(site):
    def noted(**parameters):
        request = encode_request(parameters, site.context.policies["memo"].parameters)
        return site.contracts["Injected"].call(site.injected, "noted", request)

    assert site.send(noted(memo="rent")).succeeded
    assert site.cause(noted(memo="rent" * 20)) is Cause.CLAUSE_FAILED
    assert reverts.denial(site.failure(noted())).detail.to_bytes(32).rstrip(b"\0") == b"memo"


def test_a_parameter_given_twice_or_followed_by_junk_is_missing(site):
    entry = encode_request({"memo": "rent"}, site.context.policies["memo"].parameters)
    for request in (entry * 2, entry + b"\x03", entry[:-1]):
        call = site.contracts["Injected"].call(site.injected, "noted", request)
        assert site.cause(call) is Cause.MISSING_PARAMETER


def test_solidity_encodes_requests_as_python_does(site):
    encoded = site.contracts["Injected"].read(site.rpc, site.injected, "everyType", ["é"], [3], [account(2)])
    values = [True, 7, "x", site.injected, frozenset({3}), frozenset({"é"}), frozenset({account(2)})]
    declared = {name: Parameter(each, None) for name, each in zip("abcdefg", Type, strict=True)}
    assert encoded == encode_request(dict(zip("abcdefg", values, strict=True)), declared)


def test_a_context_that_is_no_context_permits_nothing(site):
    stray = site.deployed.deploy(site.contracts["Injected"], account(3))
    assert site.failure(Call(stray, act(1)))[4:] == bytes(account(3)).rjust(32, b"\0")


def test_the_gateway_forwards_value_and_subject_and_returns_the_result(site):
    call = site.forward("execute", site.plain, act(1), value=5)
    result = site.contracts["Plain"].decode("act", GATEWAY.decode("execute", site.simulate(call)))
    assert result == (site.deployed.gateway, account(USER), 5)
    site.send(call)
    assert (site.balance(site.plain), site.balance(site.deployed.gateway)) == (5, 0)


def test_a_tried_denial_is_an_event_and_the_value_goes_back(site):
    receipt = site.send(site.forward("tryExecute", site.plain, act(100), value=5))
    [(name, fields)] = map(GATEWAY.decode_log, receipt.logs)
    assert (name, fields["cause"], fields["data"]) == ("Denied", Cause.CLAUSE_FAILED, act(100))
    assert (site.balance(site.plain), site.balance(site.deployed.gateway)) == (0, 0)


@pytest.mark.parametrize("method", ["execute", "tryExecute"])
def test_a_permitted_call_that_fails_passes_its_own_error_up(site, method):
    assert site.failure(site.forward(method, site.plain, act(13))) == site.failure(Call(site.plain, act(13)))


def test_the_gateway_passes_change_back_but_keeps_and_gives_away_nothing(site):
    site.send(site.forward("execute", site.plain, act(3, GIVE_BACK), value=10))
    assert (site.balance(site.plain), site.balance(site.deployed.gateway)) == (7, 0)
    for value in (0, 1):
        assert site.failure(site.forward("execute", site.plain, act(2, GIVE_BACK), value=value))
    assert site.failure(Call(site.deployed.gateway, b"", 1))


def test_each_target_answers_to_its_own_pattern_alone(site):
    assert site.cause(site.forward("execute", site.injected, act(1))) is Cause.WRONG_PATTERN
    assert not CONTEXT.read(
        site.rpc, site.deployed.address, "canCall", account(USER), site.plain, ACT.selector
    )
    site.deployed.apply(edits.set_target(site.context, "injected", Target(site.injected, Pattern.DELEGATION)))
    assert site.cause(Call(site.injected, act(1))) is Cause.WRONG_PATTERN
    assert site.failure(
        CONTEXT.call(site.deployed.address, "admit", account(USER), site.plain, 0, act(1), b"")
    )


def test_the_gateway_reaches_no_unbound_function_and_no_empty_account(site):
    for target, data in [(site.plain, b"\x12\x34\x56\x78"), (site.plain, b""), (account(4), act(1))]:
        assert site.cause(site.forward("execute", target, data)) is Cause.UNBOUND
    site.deployed.apply(edits.set_target(site.context, "plain", Target(account(4), Pattern.DELEGATION)))
    assert (
        "no contract"
        in reverts.explain(site.failure(site.forward("execute", account(4), act(1), value=1)))[0]
    )


def test_an_estimate_for_a_tried_request_is_enough_for_its_permit(site):
    slow = Parameter(Type.ADDRESS, site.deployed.deploy(site.contracts["Slow"]))
    site.deployed.apply(
        edits.set_policy(site.context, "small", Policy("$slow.yes()", parameters={"slow": slow}))
    )
    call = site.forward("tryExecute", site.plain, act(1))
    asked = {"from": account(USER).hex, "to": call.to.hex, "data": f"0x{call.data.hex()}"}
    receipt = sender(site.rpc, USER).send(call, gas=int(site.rpc.call("eth_estimateGas", asked), 16))
    assert [GATEWAY.decode_log(log)[0] for log in receipt.logs] == ["Permitted"]


@pytest.mark.parametrize(
    "code",
    {
        "no code": "0x",
        "reverts with a permit": "0x657065726d69745f5260205ffd",
        "says 1": "0x60015f5260205ff3",
        "says too much": "0x657065726d69745f5260405ff3",
    }.items(),
    ids=lambda pair: pair[0],
)
def test_a_broken_engine_denies(site, code):
    engine = site.deployed.deploy("Engine")
    site.deployed.apply(edits.set_engine(site.context, engine))
    assert site.send(Call(site.injected, act(1))).succeeded
    site.rpc.call("anvil_setCode", engine.hex, code[1])
    assert site.cause(Call(site.injected, act(1))) is Cause.BROKEN_ENGINE


def test_the_contract_refuses_what_the_planner_would_never_send(site):
    ledger, engine = site.deployed.read().ledger, site.deployed.deploy("Engine")
    small, role = ledger.policy_ids["small"].to_bytes(4), Operation(Kind.DECLARE, b"\x00\x01\x03\x01")
    bind = bytes(site.plain) + ACT.selector
    refused = {
        "PolicyStillBound": [Operation(Kind.REMOVE_POLICY, small)],
        "TargetStillBound": [Operation(Kind.REMOVE_TARGET, bytes(site.plain))],
        "InvalidTarget": [Operation(Kind.SET_TARGET, bytes(site.deployed.address) + b"\x02")],
        "AuthorityCannotSeeCall": [Operation(Kind.SET_TARGET, bytes(site.plain) + b"\x03")],
        "InvalidProgram": [Operation(Kind.BIND, bind + small + sized(b"\x01\x04\x01\x31"))],
        "UnknownPolicy": [Operation(Kind.BIND, bind + bytes(4) + sized(b"\x01\x04\x02\x01\x01"))],
        "RuleTooLong": [Operation(Kind.SET_POLICY, small + sized(b" " * 16_385))],
        "UnknownDeclaration": [role, Operation(Kind.RETIRE, b"\x00\x01"), role],
        "StringTooLong": [role, Operation(Kind.SET_VALUES, b"\x01\x00\x00\x00\x01\x01" + sized(b"x" * 1025))],
        "NotAnEngine": [Operation(Kind.SET_ENGINE, bytes(site.plain))],
        "EngineNotRechecked": [Operation(Kind.SET_ENGINE, bytes(engine))],
    }
    errors = {
        each["name"]: each["inputs"]
        for each in CONTEXT.abi + artifact("Engine").abi
        if each["type"] == "error"
    }
    for name, operations in refused.items():
        with pytest.raises(Reverted) as caught:
            site.execute(*operations)
        signature = f"{name}({','.join(each['type'] for each in errors[name])})"
        assert caught.value.data[:4] == parse_function(signature).selector, name
