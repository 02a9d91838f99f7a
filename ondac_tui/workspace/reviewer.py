"""Plans a change, and reads back from the planned bytes what it would do."""

from __future__ import annotations

from dataclasses import replace

from ondac_tui.chain import estimation, proposals, references, verification
from ondac_tui.chain.abi import artifact
from ondac_tui.chain.client import ContextClient
from ondac_tui.chain.errors import Reverted, RpcError
from ondac_tui.chain.ledger import Ledger
from ondac_tui.chain.operations import step_hashes
from ondac_tui.chain.planner import plan
from ondac_tui.chain.reader import Snapshot as Reading
from ondac_tui.chain.records import Proposal
from ondac_tui.chain.rpc import Rpc, eth_call
from ondac_tui.chain.sender import gas_price
from ondac_tui.errors import OndacError
from ondac_tui.model import edits, validation
from ondac_tui.model.context import Context
from ondac_tui.model.diff import diff, frozen_by_new_names
from ondac_tui.model.rules import bindings_of
from ondac_tui.policy.values import Address
from ondac_tui.wording import show_time
from ondac_tui.workspace.begun_steps import BegunSteps
from ondac_tui.workspace.deploying import holds_code
from ondac_tui.workspace.review import InvalidChange, Review


class Reviewer:
    def __init__(self, rpc: Rpc, begun: BegunSteps) -> None:
        self._rpc = rpc
        self._begun = begun

    def of_context(self, reading: Reading, wanted: Context, *, estimate: bool = True) -> Review:
        """The change that makes the chain match `wanted`."""
        wanted = references.with_texts(self._rpc, edits.completed(wanted, reading.context))
        if problems := validation.validate(wanted):
            raise InvalidChange("The change", problems)
        if wanted.suspended and not reading.description.registry:
            raise OndacError(
                "This context uses did:pkh, which cannot suspend an identity.",
                "Remove the subject's attributes instead.",
            )
        if rest := self._rest_of_unfinished(reading, wanted):
            return rest
        review, after = self._decode(reading, reading.ledger, plan(reading.ledger, wanted))
        if left := diff(review.after, wanted):
            raise OndacError(
                f"The planned change would leave this undone: {left[0]}.",
                "Nothing was signed. This is a fault in ondac-tui; please report it.",
            )
        if review.is_empty:
            return review
        if review.after.engine != review.before.engine:
            self._check_engine(after)
        return self._priced(reading, review, proposals.draft(reading, review.steps)) if estimate else review

    def of_proposal(self, reading: Reading, proposal: Proposal) -> Review:
        """What a proposal does to the revision that it was made against."""
        if not proposal.is_whole:
            raise OndacError(
                f"Only {len(proposal.steps)} of the steps of proposal {proposal.short} are posted, "
                "so what it does cannot be shown.",
                "Its proposer can post the rest by applying the same change again.",
            )
        revision = proposal.change.revision
        is_current = revision == reading.description.revision
        base = reading.ledger if is_current else reading.ledger_at(revision)
        review = replace(self._decode(reading, base, proposal.steps)[0], proposal=proposal, revision=revision)
        [status] = proposals.statuses(self._rpc, reading, [proposal])
        if not is_current or not status.state.is_live:
            standing = (
                f"Proposal {proposal.short}: {status.summary}. This diff is against revision {revision}."
            )
            return replace(review, warnings=(standing, *review.warnings))
        if proposals.outlasts(reading, proposal):
            lasting = (
                f"A signature of it stays valid unusually long: until {show_time(proposal.change.expiry)}."
            )
            review = replace(review, warnings=(*review.warnings, lasting))
        try:
            return self._priced(reading, review, proposal)
        except Reverted as error:
            return replace(review, alarms=(*review.alarms, f"Executing it would fail. {error.cause}"))

    def _rest_of_unfinished(self, reading: Reading, wanted: Context) -> Review | None:
        """An interrupted change that leads to `wanted` needs no new signatures."""
        if reading.unfinished is None:
            return None
        begun = self._begun.completed(reading.unfinished)
        if not begun.is_whole:
            # It was begun on another machine and never posted. The same file gives the same steps.
            steps = plan(reading.ledger_at(begun.change.revision), wanted)
            if step_hashes(steps)[0] != begun.change.steps:
                return None
            begun = replace(begun, steps=steps)
        review, _ = self._decode(reading, reading.ledger, begun.steps[begun.applied_steps :])
        if diff(review.after, wanted):
            return None
        # What `inspect` says of a change that replaces a half-done one does not apply to its own remainder.
        warnings = tuple(self._warnings(reading, review.before, review.after))
        return self._priced(
            reading, replace(review, steps=begun.steps, proposal=begun, warnings=warnings), begun
        )

    def _decode(self, reading: Reading, base: Ledger, steps: tuple[bytes, ...]) -> tuple[Review, Ledger]:
        before = reading.context if base is reading.ledger else references.with_texts(self._rpc, base.context)
        inspection = verification.inspect(base, steps) if steps else verification.Inspection(base, ())
        after = references.with_texts(self._rpc, inspection.after.context) if steps else before
        review = Review(
            before=before,
            after=after,
            differences=tuple(diff(before, after)),
            alarms=(*inspection.alarms, *self._false_references(before, after)),
            warnings=(*inspection.notices, *self._warnings(reading, before, after)),
            steps=steps,
            revision=reading.description.revision,
            threshold=reading.description.threshold,
            delay=reading.description.delay,
        )
        return review, inspection.after

    def _false_references(self, before: Context, after: Context) -> list[str]:
        """Those that the change brings in or puts to a new use. One that stays bound has its own alarm."""

        def use(context: Context, name: str) -> object:
            addresses = {name: target.address for name, target in context.targets.items()}
            guarded = {(addresses.get(b.target), b.function.selector) for b in bindings_of(context, name)}
            return context.policies[name].reference, guarded, context.engine

        new = {
            name: policy
            for name, policy in after.policies.items()
            if policy.reference and (name not in before.policies or use(before, name) != use(after, name))
        }
        proposed = replace(after, policies=new)
        return list(
            references.template_faults(proposed, references.read_published(self._rpc, proposed)).values()
        )

    def _warnings(self, reading: Reading, before: Context, after: Context) -> list[str]:
        standing = {problem.message for problem in validation.warnings(before)}
        found = [each.message for each in validation.warnings(after) if each.message not in standing]
        has_code = ContextClient(self._rpc, reading).has_code(
            [each.address for each in after.targets.values()]
        )
        found += [
            f"The target {name} has no code at {target.address} yet."
            for (name, target), is_there in zip(after.targets.items(), has_code, strict=True)
            if not is_there
        ]
        found += [
            f"This change thaws {name}."
            for name in sorted(frozen_by_new_names(before, after) - (after.frozen or frozenset()))
            if name in after.targets
        ]
        if after.engine != before.engine and not holds_code(self._rpc, after.engine, "Engine"):
            found.append(
                f"The code at {after.engine} is not this version's engine. It will decide every request, "
                "and can permit what the rules deny."
            )
        return found

    def _check_engine(self, after: Ledger) -> None:
        address, engine = after.context.engine, artifact("Engine")
        assert isinstance(address, Address)
        programs = {after.program(key): binding for key, binding in after.context.bindings.items()}
        calls = [engine.encode("version"), *(engine.encode("validate", program) for program in programs)]
        version, *replies = self._rpc.try_batch([eth_call(address, data) for data in calls])
        for reply in (version, *replies):
            if isinstance(reply, RpcError) and not isinstance(reply, Reverted):
                raise reply
        if isinstance(version, Reverted) or version == "0x":
            raise OndacError(f"There is no engine at {address}.", "Check the address, or deploy an engine.")
        for binding, reply in zip(programs.values(), replies, strict=True):
            if isinstance(reply, Reverted):
                raise OndacError(
                    f"The engine at {address} cannot run the program of "
                    f"{binding.target}.{binding.function.name}. {reply.cause}",
                    "Keep the present engine, or name one that can.",
                )

    def _priced(self, reading: Reading, review: Review, proposal: Proposal) -> Review:
        gas = estimation.estimate(self._rpc, reading, proposal)
        return replace(review, gas=gas, fee=gas * gas_price(self._rpc))
