import json
import os
import subprocess

import pytest

from ondac_tui.chain import identities
from ondac_tui.chain.abi import artifact
from ondac_tui.chain.records import Identity
from ondac_tui.chain.rpc import Rpc
from ondac_tui.errors import OndacError
from ondac_tui.model.identity import NETWORKS
from ondac_tui.policy.values import Address
from ondac_tui.sandbox.toolchain import node_command
from ondac_tui.workspace.deploying import PUBLIC_REGISTRIES
from tests.support import tools
from tests.support.chain import account, sender, shared
from tests.support.node import launch
from tests.support.proxy import Proxy

REGISTRY = artifact("EthereumDIDRegistry")
RESOLVE = """
const [rpcUrl, registry, ...addresses] = process.argv.slice(1);
const {Resolver} = require("did-resolver");
const networks = [{chainId: 31337, rpcUrl, registry}];
const resolver = new Resolver(require("ethr-did-resolver").getResolver({networks}));
Promise.all(addresses.map(address => resolver.resolve(`did:ethr:0x7a69:${address}`)))
  .then(results => process.stdout.write(JSON.stringify(results), () => process.exit()));
"""


@pytest.fixture(scope="module")
def world():
    """Identity 0 is untouched; 1 rotated twice; 2 has delegates of every kind; 3 is deactivated."""
    # The resolver tells the time by this machine's clock, so the chain starts in the past and catches up.
    node = launch("--timestamp", "1700000000")
    rpc = Rpc(node.url)
    registry = shared(rpc, "EthereumDIDRegistry")
    forever = identities.MAX_VALIDITY

    def raw(by, function, *arguments):
        sender(rpc, by).send(REGISTRY.call(registry, function, *arguments))

    identities.add_delegate(sender(rpc, 1), registry, account(1), account(9), forever)
    identities.rotate(sender(rpc, 1), registry, account(1), account(6))
    identities.rotate(sender(rpc, 6), registry, account(1), account(7))
    for key, seconds in ((5, forever), (6, 100), (7, forever), (8, forever)):
        identities.add_delegate(sender(rpc, 2), registry, account(2), account(key), seconds)
    for key in (7, 8):
        identities.revoke_delegate(sender(rpc, 2), registry, account(2), account(key))
    raw(2, "setAttribute", account(2), b"did/svc/Hub".ljust(32, b"\0"), b"hub", forever)
    identities.add_delegate(sender(rpc, 2), registry, account(2), account(8), forever)
    raw(2, "addDelegate", account(2), b"veriKey".ljust(32, b"\0"), account(9), forever)
    identities.rotate(sender(rpc, 3), registry, account(3), account(6))
    raw(6, "changeOwner", account(3), Address(0))
    rpc.call("evm_increaseTime", 1_000)
    rpc.call("evm_mine")
    yield node, rpc, registry
    node.stop()


def authenticating_keys(document):
    methods = {method["id"]: method for method in document["verificationMethod"]}
    return [Address.parse(methods[key]["blockchainAccountId"][-42:]) for key in document["authentication"]]


def test_our_view_of_an_identity_is_the_reference_resolver_s(world):
    node, rpc, registry = world
    addresses = [account(index) for index in range(4)]
    ours = identities.resolve(rpc, registry, addresses)
    printed = subprocess.run(
        [*node_command(), "-e", RESOLVE, node.url, str(registry), *map(str, addresses)],
        env={**os.environ, "NODE_PATH": str(tools.package("ethr-did-resolver").parent)},
        stdout=subprocess.PIPE,
        check=True,
        timeout=120,
    )
    for identity, theirs in zip(ours, json.loads(printed.stdout), strict=True):
        assert identity.deactivated == theirs["didDocumentMetadata"].get("deactivated", False)
        if not identity.deactivated:
            owner, *delegates = authenticating_keys(theirs["didDocument"])
            assert (identity.owner, {each.key for each in identity.delegates}) == (owner, set(delegates))
    keys = [[0], [7, 9], [2, 5, 8], [3]]
    assert [each.keys for each in ours] == [tuple(map(account, row)) for row in keys]
    assert [each.deactivated for each in ours] == [False, False, False, True]


def test_the_keys_shown_are_the_keys_that_the_registry_accepts(world):
    _, rpc, registry = world
    resolved = identities.resolve(rpc, registry, map(account, range(4)))
    for key in map(account, range(10)):
        accepted = identities.acted_for(rpc, registry, [each.address for each in resolved], key)
        assert set(accepted) == {each.address for each in resolved if key in each.keys}


def test_a_node_without_old_logs_is_named_instead_of_showing_no_delegates(world):
    node, _, registry = world
    with Proxy(node.url) as proxy:
        proxy.intercept = lambda request: {"result": []} if request["method"] == "eth_getLogs" else None
        with pytest.raises(OndacError, match="does not give the history"):
            identities.resolve(Rpc(proxy.url), registry, [account(2)])


def test_only_the_owner_rotates_and_never_to_nobody(world):
    _, rpc, registry = world
    with pytest.raises(OndacError, match=f"that is {account(7)}, not {account(1)}"):
        identities.rotate(sender(rpc, 1), registry, account(1), account(1))
    with pytest.raises(OndacError, match="original key again"):
        identities.rotate(sender(rpc, 7), registry, account(1), Address(0))
    with pytest.raises(OndacError, match="between a second and 100 years"):
        identities.add_delegate(sender(rpc, 7), registry, account(1), account(2), 0)


def test_under_pkh_an_address_is_its_own_only_key(world):
    _, rpc, _ = world
    assert identities.resolve(rpc, None, [account(1)]) == [Identity(account(1), account(1))]
    with pytest.raises(OndacError, match="did:pkh"):
        identities.rotate(sender(rpc, 1), None, account(1), account(2))


def test_we_know_the_reference_resolver_s_network_names():
    script = 'console.log(JSON.stringify(require("ethr-did-resolver").deployments))'
    environment = {**os.environ, "NODE_PATH": str(tools.package("ethr-did-resolver").parent)}
    theirs = json.loads(subprocess.check_output([*node_command(), "-e", script], env=environment))
    assert {each["name"]: each["chainId"] for each in theirs}.items() <= NETWORKS.items()
    registries = {each["chainId"]: Address.parse(each["registry"]) for each in theirs}
    assert PUBLIC_REGISTRIES.items() <= registries.items()
