from dataclasses import dataclass, replace

import pytest

from ondac_tui.chain.records import Question
from ondac_tui.chain.rpc import Rpc
from ondac_tui.model import deciding
from ondac_tui.model.context import Binding, Context, Pattern, Policy, Target
from ondac_tui.policy.calldata import encode_call
from ondac_tui.policy.request import Request
from ondac_tui.policy.signature import parse_function
from ondac_tui.policy.values import Address
from tests.support.chain import Deployed, account, deploy_context

TARGET = Address(0xA11CE << 100)
ACT = parse_function("act(uint256 n, string s, address to)")


@dataclass
class Judge:
    """Binds one rule at a time, and asks both the engine and the evaluator."""

    deployed: Deployed

    def bind(self, rule, base=None, resource="", **parameters):
        binding = Binding("app", ACT, "rule", resource)
        return self.deployed.apply(
            replace(
                base or Context(),
                policies={"rule": Policy(rule, parameters=parameters)},
                targets={"app": Target(TARGET, Pattern.INJECTION)},
                bindings={binding.key: binding},
            )
        )

    def data(self, **arguments):
        return encode_call(ACT, {"n": 0, "s": "", "to": Address(0), **arguments})

    def permits(self, **arguments):
        return self.verdict(self.data(**arguments)).permit

    def verdict(self, data):
        client = self.deployed.client()
        [verdict] = client.decide([Question(account(0), TARGET, data)])
        context = client.snapshot.context
        world = deciding.ContextWorld(context, views=lambda *call: client.probe([call])[0])
        local = deciding.decide(context, Request(account(0), TARGET, data), world)
        assert (local.cause, local.detail) == (verdict.cause, verdict.detail)
        return verdict


@pytest.fixture
def judge(node):
    return Judge(deploy_context(Rpc(node.url)))
