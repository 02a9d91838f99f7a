"""Rules that live on a PolicyLibrary contract, where contexts refer to them."""

from __future__ import annotations

from dataclasses import dataclass

from ondac_tui.chain import references
from ondac_tui.chain.abi import Undecodable, artifact
from ondac_tui.chain.deployment import deploy_contract
from ondac_tui.chain.errors import Reverted
from ondac_tui.chain.rpc import Rpc
from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context, Policy, Reference
from ondac_tui.model.problems import unknown
from ondac_tui.model.rules import unbound_rule
from ondac_tui.policy.values import Address
from ondac_tui.workspace.board import Board
from ondac_tui.workspace.follower import Follower
from ondac_tui.workspace.outbox import Outbox
from ondac_tui.workspace.outcome import Outcome
from ondac_tui.workspace.progress import Progress, silent


@dataclass(frozen=True, slots=True)
class Published:
    # Each is None if the contract does not say.
    text: str | None
    owner: Address | None


@dataclass(frozen=True)
class Library:
    _rpc: Rpc
    _board: Board
    _follower: Follower
    _outbox: Outbox

    def read(self, source: Address, name: str) -> Published:
        asking = Context(policies={name: Policy("", reference=Reference(source, name))})
        text = references.with_texts(self._rpc, asking).policies[name].text
        try:
            return Published(text, artifact("PolicyLibrary").read(self._rpc, source, "owner"))
        except (Reverted, Undecodable):
            return Published(text, None)

    def deploy(self, progress: Progress = silent) -> Address:
        """A new library, owned by the signer."""
        with self._outbox.sending(progress, recover=False) as sender:
            library = artifact("PolicyLibrary")
            return deploy_contract(sender, library, sender.address, label="Deploy the policy library")

    def publish(
        self,
        source: Address,
        name: str,
        policy: str,
        progress: Progress = silent,
        *,
        of: Context | None = None,
    ) -> Outcome:
        """Publish the rule of a policy in `of`, or else in the staged work."""
        from ondac_tui.policy.compiler import compile_template

        context = of or self._board.snapshot.staged
        if policy not in context.policies:
            raise unknown("policy", policy, context.policies)
        template = compile_template(unbound_rule(context, policy), context.schema(policy))
        text, owner = context.policies[policy].text or "", self.read(source, name).owner
        with self._outbox.sending(progress, recover=False) as sender:
            if owner is None:
                raise OndacError(
                    f"There is no policy library at {source}.", "Check the address, or deploy one."
                )
            if owner != sender.address:
                raise OndacError(f"Only its owner, {owner}, can publish on {source}.", "Sign with that key.")
            receipt = references.publish(sender, source, name, text, template)
        self._follower.refresh()
        summary = f"Published {name} on {source}. Every context that refers to it enforces it from now on."
        return Outcome("done", summary, transactions=(receipt.transaction,))
