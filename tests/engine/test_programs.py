"""Programs that no compiler made: each is refused when stored, or runs to a permit or a denial."""

from collections import defaultdict
from random import Random

import pytest

from ondac_tui.chain import reverts
from ondac_tui.chain.abi import artifact
from ondac_tui.chain.errors import Reverted
from ondac_tui.chain.rpc import eth_call
from ondac_tui.policy.checker import bind
from ondac_tui.policy.compiler import compile_rule
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.opcodes import length_prefix
from ondac_tui.policy.request import Cause
from ondac_tui.policy.request_codec import encode_request
from ondac_tui.policy.symbols import Links
from tests.support import rules

ENGINE = artifact("Engine")
INVALID = keccak(b"InvalidProgram(uint256)")[:4]
PERMIT = 0x7065726D6974
LINKS = Links(*(defaultdict(int) for _ in range(3)))


def validate(deployed, programs):
    calls = [eth_call(deployed.engine, ENGINE.encode("validate", program)) for program in programs]
    return deployed.rpc.try_batch(calls)


def mutant(random):
    program = bytearray(compile_rule(bind(rules.random_rule(random, 3), rules.SCHEMA), LINKS))
    # The rule's own clauses follow the frame and a clause of 35 bytes for each request parameter.
    first = 2 + 35 * sum(each.from_request for each in rules.SCHEMA.parameters.values())
    for _ in range(random.randint(1, 2)):
        at = random.randrange(first, len(program))
        program[at] = random.choice(
            (program[at] ^ 1 << random.randrange(8), random.randrange(0x20, 0x73), 0xFF)
        )
    return bytes(program)


def test_arbitrary_programs_are_refused_or_decided(judge):
    random, deployed = Random(3), judge.deployed
    programs = [mutant(random) for _ in range(600)]
    programs += [b"\x01\x10" + random.randbytes(random.randrange(12)) for _ in range(300)]
    replies = validate(deployed, programs)
    assert all(isinstance(each, str) or each.data[:4] == INVALID for each in replies)
    valid = [program for program, reply in zip(programs, replies, strict=True) if isinstance(reply, str)]
    assert 100 < len(valid) < len(programs) - 100

    calls = []
    for program in valid:
        request = rules.random_request(random)
        data_start = 0xA0 + len(program)
        header = (
            request.subject.number,
            request.target.number,
            0,
            data_start,
            data_start + len(request.data),
        )
        packed = b"".join(word.to_bytes(32) for word in header) + program + request.data
        packed += encode_request(request.parameters, rules.SCHEMA.parameters)
        calls.append(eth_call(deployed.engine, packed, sender=deployed.address))
    verdicts = {int(reply[:66], 16) for reply in deployed.rpc.batch(calls)}
    assert verdicts == {PERMIT, Cause.CLAUSE_FAILED, Cause.MISSING_PARAMETER}


@pytest.mark.parametrize(
    "program",
    {
        "empty": "",
        "no frame": "01",
        "an empty term": "01 04 00",
        "a term that overruns": "01 04 05 0101",
        "an operand that overruns its term": "01 04 01 01 01",
        "two values left": "01 04 02 24 24",
        "too few operands": "01 04 02 24 31",
        "an operand from outside its block": "01 08 06 24 40 03 02 24 31",
        "a text as a word": "01 04 03 2b 0000",
        "a word as a text": "01 04 02 24 59",
        "a word as a list": "01 04 03 24 24 63",
        "a frame that is too small": "01 02 03 24 24 31",
        "a remembered read beyond the frame": "01 04 04 42 02 09 24",
        "a remembered read of two sorts": "01 08 0c 42 02 00 24 42 04 00 2b 0000 59 31",
        "an unknown instruction": "01 04 01 2f",
        "a period of zero": "01 04 09 24 56 0001 0000000000",
        "a literal set of 257": "01 04 8106 24 50 01 0101" + "00" * 257,
        "a string of 1,025 bytes": "01 04 8405 2b 0401" + "61" * 1025 + "59",
    }.items(),
    ids=lambda pair: pair[0],
)
def test_a_malformed_program_is_refused(judge, program):
    [reply] = validate(judge.deployed, [bytes.fromhex(program[1])])
    assert isinstance(reply, Reverted)
    assert reply.data[:4] == INVALID


def test_blocks_nest_no_deeper_than_a_rule_can(judge):
    def nested(depth):
        term = b"\x24"
        for _ in range(depth):
            term = (
                b"\x40"
                + length_prefix(len(term) + len(length_prefix(len(term))))
                + length_prefix(len(term))
                + term
            )
        return b"\x01\x7f" + length_prefix(len(term)) + term

    deepest, deeper = validate(judge.deployed, [nested(66), nested(67)])
    assert isinstance(deepest, str)
    assert deeper.data[:4] == INVALID


def test_a_later_version_is_refused_by_name(judge):
    [reply] = validate(judge.deployed, [b"\x09\x04"])
    assert "version" in reverts.explain(reply.data)[0]


def test_arbitrary_call_data_is_judged_as_the_evaluator_judges_it(judge):
    judge.bind('args.n > 3 or args.s != "" or args.to != subject')
    random, whole = Random(5), judge.data(n=1, s="a")
    words = [each.to_bytes(32) for each in (0, 1, 32, 64, 96, 2**64, 2**160, 2**256 - 32)]
    permits = set()
    for _ in range(60):
        body = b"".join(random.choices(words, k=random.randrange(7)))
        permits.add(judge.verdict(whole[:4] + body[: len(body) - random.choice((0, 0, 1))]).permit)
    assert permits == {True, False}
    assert judge.verdict(whole[:3]).cause is Cause.UNBOUND
