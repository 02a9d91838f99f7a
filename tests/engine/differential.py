"""Puts the same random requests to the evaluator, the normal form and the deployed engine.

For a long run: `python -m tests.engine.differential 1000000`.
"""

from __future__ import annotations

import sys
from collections import Counter
from dataclasses import replace
from random import Random

from ondac_tui.chain.abi import artifact
from ondac_tui.chain.planner import plan
from ondac_tui.chain.rpc import Rpc, eth_call
from ondac_tui.model.context import Binding, Context, Pattern, Policy, Reference, Target
from ondac_tui.policy.checker import bind
from ondac_tui.policy.compiler import compile_template
from ondac_tui.policy.decision import decide
from ondac_tui.policy.evaluator import evaluate
from ondac_tui.policy.normal_form import normalise
from ondac_tui.policy.opcodes import name_word
from ondac_tui.policy.request import Cause
from ondac_tui.policy.request_codec import encode_request
from ondac_tui.policy.syntax import Scope
from tests.support import rules
from tests.support.chain import account, compile_source, deploy_context, sender
from tests.support.node import launch

SOURCE = """
// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;
import {IDecisions} from "contracts/interfaces/IDecisions.sol";
import {Cause} from "contracts/Denial.sol";

contract Oracle {
    fallback(bytes calldata data) external returns (bytes memory) {
        require(data.length > 4);
        return data[4:];
    }
}

contract Asker {
    struct Asked { address who; address target; uint256 value; bytes arguments; bytes request; }

    function ask(IDecisions context, bytes4[] calldata selectors, Asked calldata asked)
        external view returns (bytes memory answers)
    {
        for (uint256 i; i < selectors.length; ++i) {
            bytes memory data = bytes.concat(selectors[i], asked.arguments);
            (, Cause cause, uint256 detail) =
                context.decide(asked.who, false, asked.target, asked.value, data, asked.request);
            answers = abi.encodePacked(answers, cause, detail);
        }
    }
}
"""


class Disagreement(AssertionError):
    pass


class Bench:
    """One context, which every round changes into a new random one: so the planner is on trial too."""

    def __init__(self, rpc: Rpc) -> None:
        self.rpc, self.deployed, self.causes = rpc, deploy_context(rpc), Counter()
        self._asker_contract = compile_source(SOURCE)["Asker"]
        self._asker = self.deployed.deploy(self._asker_contract)
        self._library = self.deployed.deploy("PolicyLibrary", account(0))
        oracle = self.deployed.deploy(compile_source(SOURCE)["Oracle"])
        rpc.call("anvil_setCode", rules.ORACLE.hex, rpc.call("eth_getCode", oracle.hex, "latest"))

    def round(self, texts: list[str], world: rules.TableWorld, requests: list, random: Random) -> None:
        """The first rule is referenced from a library, and the rest are stored."""
        bindings = [
            Binding(
                "app",
                replace(rules.FUNCTION, name=f"act{index}"),
                f"rule{index}",
                random.choice(rules.RESOURCES),
                random.choice(rules.CHARGES),
            )
            for index in range(len(texts))
        ]
        bound = [
            bind(text, replace(rules.SCHEMA, function=each.function), each.resource, each.charges)
            for text, each in zip(texts, bindings, strict=True)
        ]
        template = compile_template(bound[0].rule, bound[0].schema)
        library = artifact("PolicyLibrary")
        sender(self.rpc).send(library.call(self._library, "publish", name_word("first"), texts[0], template))
        world = self._install(texts, bindings, world)
        selectors = [each.function.selector for each in bindings]
        clauses = [normalise(each.rule) for each in bound]
        for request, answers in zip(requests, self._ask(selectors, requests), strict=True):
            for index, (cause, detail) in enumerate(answers):
                asked = replace(request, data=selectors[index] + request.data[4:])
                local = decide(bound[index], asked, world)
                whole = evaluate(bound[index].rule, bound[index], asked, world) is True
                normal = all(evaluate(each, bound[index], asked, world) is True for each in clauses[index])
                if (
                    (local.cause, local.detail) != (cause, detail)
                    or whole != normal
                    or (local.permit and not whole)
                ):
                    raise Disagreement(
                        f"{texts[index]}\n{bindings[index]}\n{asked}\n"
                        f"evaluator {local} ({whole}), normal form {normal}, engine {cause!r} {detail}"
                    )
                self.causes[cause] += 1

    def _install(self, texts, bindings, world):
        rows = {scope: {} for scope in Scope}
        for (scope, entity, name), value in world.values.items():
            rows[scope].setdefault(entity, {})[name] = value
        policies = {
            f"rule{n}": Policy(text, parameters=rules.SCHEMA.parameters) for n, text in enumerate(texts)
        }
        policies["rule0"] = replace(policies["rule0"], rule="", reference=Reference(self._library, "first"))
        wanted = Context(
            rules.SCHEMA.attributes,
            rows[Scope.STATE].get(None, {}),
            rows[Scope.SUBJECT],
            rows[Scope.RESOURCE],
            rules.SCHEMA.meters,
            policies,
            {"app": Target(rules.TARGET, Pattern.INJECTION)},
            {each.key: each for each in bindings},
        )
        if plan(self.deployed.read().ledger, wanted):
            self.deployed.apply(wanted)
        block = self.rpc.call("eth_getBlockByNumber", "latest", False)
        time, ledger = int(block["timestamp"], 16), self.deployed.read().ledger
        for name, meter in rules.SCHEMA.meters.items():
            word = (time // meter.period << 216 | world.counts[name]).to_bytes(32)
            for subject in rules.ADDRESSES:
                slot = ledger.meter_slot(name, subject)
                self.rpc.call(
                    "anvil_setStorageAt", self.deployed.address.hex, f"0x{slot.hex()}", f"0x{word.hex()}"
                )
        environment = {"time": time, "block": int(block["number"], 16), "chain": self.rpc.chain_id}
        return replace(world, environment=environment)

    def _ask(self, selectors, requests):
        calls = []
        for each in requests:
            sent = encode_request(each.parameters, rules.SCHEMA.parameters)
            asked = (each.subject, each.target, each.value, each.data[4:], sent)
            data = self._asker_contract.encode("ask", self.deployed.address, selectors, asked)
            calls.append(eth_call(self._asker, data, "latest"))
        for reply in self.rpc.batch(calls):
            raw = self._asker_contract.decode("ask", reply)
            yield [(Cause(raw[at]), int.from_bytes(raw[at + 1 : at + 33])) for at in range(0, len(raw), 33)]


def random_round(bench: Bench, seed: int, rule_count: int, request_count: int) -> None:
    random = Random(seed)
    texts = [rules.random_rule(random, random.randint(1, 4)) for _ in range(rule_count)]
    requests = [rules.random_request(random) for _ in range(request_count)]
    bench.round(texts, rules.random_world(random), requests, random)


def main(decisions: int) -> None:
    rules_a_round, requests_a_round = 50, 50
    causes = Counter()
    for first_seed in range(0, decisions // (rules_a_round * requests_a_round), 20):
        # A node's history grows with every round, so each one serves only a few.
        node = launch()
        try:
            bench = Bench(Rpc(node.url))
            for seed in range(first_seed, first_seed + 20):
                random_round(bench, seed, rules_a_round, requests_a_round)
        finally:
            node.stop()
        causes += bench.causes
        print(
            f"{causes.total():,} decisions agree: { ({cause.name: n for cause, n in causes.items()}) }",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]))
