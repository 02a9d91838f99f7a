"""Every way to be denied or permitted, and every way to look so without being it, on one chain."""

import json
from dataclasses import dataclass, field

from ondac_tui.chain.abi import Contract, artifact
from ondac_tui.model import edits
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.request import Cause
from ondac_tui.policy.request_codec import encode_request
from ondac_tui.policy.syntax import Scope
from ondac_tui.policy.values import Address
from tests.audit.scene import (
    ADMIN,
    BUBBLE,
    CATCH,
    DELEGATE,
    INTERN,
    STATIC,
    TREASURER,
    Message,
    Scene,
    contracts,
)
from tests.support import tools
from tests.support.chain import account, deploy_context

HOSTILE = "[/b][red]\x1b[2J\x1b]0;x\x07\u202e;=cmd()"

# What an entry says: its kind, who, the function and the reason.
Said = tuple[str, str, str, str]

ROLE = 'clause failed: subject.role == "treasurer"'
LIMIT = "clause failed: args.amount <= $limit"
REVERTED = "permitted, but the call then reverted"


def denied(who: str, function: str, reason: str) -> Said:
    return "denied", who, function, reason


def permitted(who: str, function: str, reason: str = "permitted") -> Said:
    return "permitted", who, function, reason


def changed(summary: str) -> Said:
    return "change", "admin", "", summary


@dataclass
class Act:
    tx: bytes
    # What traces must show; and of those, the ones that a node without traces must show, by index.
    traced: list[Said]
    untraced: tuple[int, ...]


@dataclass
class Story:
    scene: Scene
    acts: dict[str, Act] = field(default_factory=dict)

    def play(
        self, name: str, by: int, message: Message, *traced: Said, untraced: tuple[int, ...] = ()
    ) -> None:
        self.acts[name] = Act(self.scene.send(by, message), list(traced), untraced)

    def deny(self, name: str, by: int, message: Message, said: Said) -> None:
        """A denial that any node shows."""
        self.play(name, by, message, said, untraced=(0,))


def tell(scene: Scene) -> Story:
    story = Story(scene)
    for part in (_injection, _gateway, _authority, _outer_contracts, _look_alikes, _changes):
        part(story, scene)
    return story


def _injection(story: Story, scene: Scene) -> None:
    story.play("permit", TREASURER, scene.withdraw(10), permitted("treasurer", "withdraw"))
    story.deny("over the limit", TREASURER, scene.withdraw(11), denied("treasurer", "withdraw", LIMIT))
    story.deny("no role", INTERN, scene.withdraw(1), denied("intern", "withdraw", ROLE))
    unbound = denied("intern", "sweep", "no policy is bound to this function")
    story.deny("unbound", INTERN, scene.call("Vault", "sweep"), unbound)
    cut_short = scene.at["Vault"], scene.call("Vault", "note", "ok")[1][:-1] + b"\1"
    wrong_memo = denied("intern", "note", 'clause failed: args.memo == "ok"')
    story.deny("dirty padding", INTERN, cut_short, wrong_memo)
    story.deny("hostile text", INTERN, scene.call("Vault", "note", HOSTILE), wrong_memo)
    missing = denied("intern", "claim", "missing request parameter $code")
    story.deny("no parameter", INTERN, scene.call("Vault", "claim", b""), missing)
    claim = scene.call("Vault", "claim", encode_request({"code": 8}, {}))
    story.deny("wrong parameter", INTERN, claim, denied("intern", "claim", "clause failed: $code == 7"))
    story.play(
        "body fails", TREASURER, scene.call("Vault", "fail", 1), permitted("treasurer", "fail", REVERTED)
    )

    spend = scene.call("Vault", "spend", 6)
    story.deny("view says no", INTERN, spend, denied("intern", "spend", "clause failed: $oracle.open()"))
    scene.send(ADMIN, scene.call("Oracle", "set", True))
    story.play("charged", INTERN, spend, permitted("intern", "spend"))
    capped = denied("intern", "spend", "clause failed: used.daily + args.amount <= 10")
    story.deny("over the cap", INTERN, spend, capped)
    story.play("charged again", INTERN, scene.call("Vault", "spend", 3), permitted("intern", "spend"))


def _gateway(story: Story, scene: Scene) -> None:
    poke, no_role = scene.call("Plain", "poke", 1), denied("intern", "poke", ROLE)
    story.play(
        "forwarded", TREASURER, scene.gateway("execute", poke), permitted("treasurer", "poke"), untraced=(0,)
    )
    signed = scene.gateway("execute", scene.call("Plain", "sign"), encode_request({"code": 7}, {}))
    story.play("forwarded with parameters", INTERN, signed, permitted("intern", "sign"), untraced=(0,))
    story.deny("execute", INTERN, scene.gateway("execute", poke), no_role)
    story.deny("tryExecute", INTERN, scene.gateway("tryExecute", poke), no_role)
    wrong = denied(
        "treasurer", "withdraw", "the request came by another enforcement pattern than the target's"
    )
    story.deny("wrong pattern", TREASURER, scene.gateway("tryExecute", scene.withdraw(1)), wrong)


def _authority(story: Story, scene: Scene) -> None:
    story.play("canCall permits", TREASURER, scene.call("Managed", "set", 3), permitted("treasurer", "set"))
    story.deny("canCall denies", INTERN, scene.call("Managed", "set", 3), denied("intern", "set", ROLE))


def _outer_contracts(story: Story, scene: Scene) -> None:
    over, within = denied("router", "withdraw", LIMIT), permitted("router", "withdraw")
    too_much, fine = scene.withdraw(11), scene.withdraw(1)
    story.play(
        "caught",
        INTERN,
        scene.routed((CATCH, too_much), (CATCH, fine), (CATCH, too_much)),
        over,
        within,
        over,
    )
    story.deny("bubbled", INTERN, scene.routed((BUBBLE, too_much)), over)
    peek = scene.routed((STATIC, scene.call("Vault", "peek", 11)))
    story.play("static", INTERN, peek, denied("router", "peek", LIMIT))
    undone = permitted("router", "withdraw", REVERTED)
    inner = scene.routed((CATCH, fine), undo=True)
    story.play("frame undone", INTERN, scene.routed((CATCH, inner), (CATCH, fine)), undone, within)

    tried, over = (
        scene.gateway("tryExecute", scene.call("Plain", "poke", 11)),
        denied("router", "poke", LIMIT),
    )
    story.play(
        "two events", INTERN, scene.routed((CATCH, tried), (CATCH, tried)), over, over, untraced=(0, 1)
    )
    story.play("event undone", INTERN, scene.routed((CATCH, tried), undo=True), over)

    safe, caught = _safe_call(scene, fine)
    story.play("Safe", ADMIN, (safe, caught), denied(safe.short, "withdraw", ROLE))


def _look_alikes(story: Story, scene: Scene) -> None:
    def error(target: Address, selector: bytes, cause: Cause) -> bytes:
        words = [
            bytes(account(INTERN)).rjust(32, b"\0"),
            bytes(target).rjust(32, b"\0"),
            selector.ljust(32, b"\0"),
        ]
        start = keccak(b"Unauthorized(address,address,bytes4,uint8,uint256)")[:4]
        return start + b"".join(words) + cause.to_bytes(32) + bytes(32)

    vault, (_, data) = scene.at["Vault"], scene.withdraw(1)
    as_vault = error(vault, data[:4], Cause.CLAUSE_FAILED)
    as_itself = error(scene.at["LookAlike"], contracts()["LookAlike"].selector("echo"), Cause.UNBOUND)
    story.play("error in another's name", INTERN, scene.call("LookAlike", "echo", as_vault))
    story.play("error in its own name", INTERN, scene.call("LookAlike", "echo", as_itself))
    story.play("look-alike event", INTERN, scene.call("LookAlike", "announce", scene.at["Plain"]))
    passed_up = scene.gateway("execute", scene.call("Plain", "echo", 1, as_vault))
    story.play("error through the gateway", TREASURER, passed_up, permitted("treasurer", "echo", REVERTED))

    intern = account(INTERN)
    borrowed = scene.routed((DELEGATE, scene.to_context("enforceOrRevert", intern, 0, data, b"")))
    story.play("borrowed code", INTERN, borrowed)
    story.play("decide", INTERN, scene.to_context("decide", intern, True, vault, 0, data, b""))
    selector = contracts()["Managed"].selector("set")
    story.play(
        "a stranger's canCall", INTERN, scene.to_context("canCall", intern, scene.at["Managed"], selector)
    )
    story.play("admit, not by the gateway", INTERN, scene.to_context("admit", intern, vault, 0, data, b""))

    other = deploy_context(scene.rpc)
    story.play("another context", INTERN, (other.deploy(contracts()["Vault"], other.address), data))
    managed = other.deploy(contracts()["Managed"], other.address)
    story.play("another authority", INTERN, (managed, scene.call("Managed", "set", 1)[1]))
    story.play(
        "another gateway", INTERN, (other.gateway, artifact("Gateway").encode("tryExecute", vault, data, b""))
    )


def _changes(story: Story, scene: Scene) -> None:
    def summary(old: int, new: int) -> Said:
        return changed(f"limits.limit: {old} → {new}")

    tried = scene.gateway("tryExecute", scene.call("Plain", "poke", 20))
    hashes = scene.send_in_one_block(TREASURER, tried, scene.signed(scene.with_limit(9)), tried)
    over = denied("treasurer", "poke", LIMIT)
    names, said = (
        ("before, in a block", "change in a block", "after, in a block"),
        (over, summary(10, 9), over),
    )
    story.acts.update({name: Act(tx, [one], (0,)) for name, tx, one in zip(names, hashes, said, strict=True)})

    ask, over = (CATCH, scene.withdraw(20)), denied("router", "withdraw", LIMIT)
    around = scene.routed(ask, (BUBBLE, scene.signed(scene.with_limit(8))), ask)
    story.play("change in a transaction", INTERN, around, over, summary(9, 8), over, untraced=(1,))
    doomed = scene.routed((BUBBLE, scene.signed(scene.with_limit(1))), ask, undo=True)
    unknown = denied("router", "withdraw", "clause 1 failed, after a change that was later undone")
    story.play("change undone", INTERN, scene.routed((CATCH, doomed), ask), unknown, over)

    freeze = scene.to_context("freeze", scene.at["Managed"], account(ADMIN))
    story.play("freeze", ADMIN, freeze, changed("froze managed"), untraced=(0,))
    frozen = denied("treasurer", "set", "the target is frozen")
    story.deny("frozen", TREASURER, scene.call("Managed", "set", 3), frozen)

    # Today nothing is as it was.
    context = edits.rename_policy(scene.with_limit(500), "limits", "ceilings")
    context = edits.set_name(context, account(INTERN), "trainee")
    scene.deployed.apply(context)
    context = edits.set_rule(scene.deployed.read().context, "ceilings", "args.amount < $limit")
    scene.deployed.apply(edits.set_value(context, Scope.SUBJECT, account(INTERN), "role", "treasurer"))
    scene.send(ADMIN, scene.call("Oracle", "set", False))


def _safe_call(scene: Scene, message: Message) -> Message:
    """A Safe of one owner. Given `safeTxGas`, it catches the revert of what it calls."""
    built = tools.package("@safe-global/safe-smart-account") / "build" / "artifacts" / "contracts"
    safe, proxy = (
        json.loads((built / path).read_text())
        for path in ("Safe.sol/Safe.json", "proxies/SafeProxy.sol/SafeProxy.json")
    )
    address, nobody = scene.deployed.deploy(proxy, scene.deployed.deploy(safe)), Address(0)
    encode = Contract(safe["abi"]).encode
    scene.send(ADMIN, (address, encode("setup", [account(ADMIN)], 1, nobody, b"", nobody, nobody, 0, nobody)))
    by_the_sender = account(ADMIN).number.to_bytes(32) + bytes(32) + b"\1"
    to, data = message
    return address, encode("execTransaction", to, 0, data, 0, 500_000, 0, 0, nobody, nobody, by_the_sender)
