import pytest

from ondac_tui.chain.deployment import deploy
from ondac_tui.chain.reader import read
from ondac_tui.chain.rpc import Rpc
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address
from tests.support.chain import account, sender


@pytest.fixture(scope="module")
def rpc(node):
    return Rpc(node.url)


@pytest.fixture(scope="module")
def first(rpc):
    return deploy(sender(rpc, 3))


def test_by_default_the_signer_administers_an_ethr_context(rpc, first):
    described = read(rpc, first.context).description
    assert (described.administrators, described.threshold, len(first.transactions)) == ((account(3),), 1, 3)
    assert (described.engine, described.gateway, described.registry) == (
        first.engine,
        first.gateway,
        first.registry,
    )
    assert first.registry is not None


def test_each_contract_is_announced_before_the_next_is_sent(rpc):
    start, heard = rpc.head().number, []
    made = deploy(sender(rpc), on_created=lambda *each: heard.append((*each, rpc.head().number - start)))
    assert heard == [
        ("Engine", made.engine, 1),
        ("EthereumDIDRegistry", made.registry, 2),
        ("Context", made.context, 3),
    ]


def test_an_engine_is_shared(rpc, first):
    seats = [account(1), account(2)]
    second = deploy(
        sender(rpc), identity="pkh", engine=first.engine, administrators=seats, threshold=2, delay=60
    )
    described = read(rpc, second.context).description
    assert (described.engine, described.registry, len(second.transactions)) == (first.engine, None, 1)
    assert (set(described.administrators), described.threshold, described.delay) == (set(seats), 2, 60)


def test_bad_options_are_refused_before_anything_is_sent(rpc, first):
    before = rpc.head().number
    for options, words in (
        ({"threshold": 2}, "threshold of 2 cannot work"),
        ({"threshold": 0}, "threshold of 0 cannot work"),
        ({"administrators": [account(1), account(1)]}, "named twice"),
        ({"administrators": [Address(0)]}, "zero address"),
        ({"administrators": [Address(n) for n in range(1, 34)]}, "at most 32"),
        ({"delay": 10**9}, "delay must lie"),
        ({"identity": "web"}, "no DID method"),
        ({"identity": "pkh", "registry": first.registry}, "uses no DID registry"),
        ({"engine": account(9)}, "no OnDAC engine"),
        ({"engine": first.context}, "no OnDAC engine"),
        ({"registry": first.engine}, "no ERC-1056 registry"),
    ):
        with pytest.raises(OndacError, match=words):
            deploy(sender(rpc), **options)
    assert rpc.head().number == before
