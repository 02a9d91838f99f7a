"""Whether a function really obeys its context, judged from simulated calls.

A call that fails proves nothing, since it may fail for any reason. `enforced` needs a call that the
context's answer was seen to stop, and no caller who gets through without a permit.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ondac_tui.chain import reverts
from ondac_tui.chain.abi import artifact
from ondac_tui.chain.client import ContextClient
from ondac_tui.chain.records import Question
from ondac_tui.chain.wiring_records import Guarded, Judgement, Trial, Wires
from ondac_tui.chain.wiring_simulator import Frame, Reply, Simulator, question_hash
from ondac_tui.model.context import Pattern
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.values import Address

# An address that nobody has the key of.
STRANGER = Address(int.from_bytes(keccak(b"ondac-tui: a stranger")[12:]))

_QUESTIONS = {"enforceOrRevert": Pattern.INJECTION, "canCall": Pattern.AUTHORITY}
# Errors that come of what a caller holds, and not of who it is.
_SHORTFALLS = {
    keccak(signature.encode())[:4]
    for signature in (
        "Panic(uint256)",
        "ERC20InsufficientBalance(address,uint256,uint256)",
        "ERC20InsufficientAllowance(address,uint256,uint256)",
    )
}
_TRY_A_CASE = "A saved case with arguments that work would settle it."


@dataclass
class Probe:
    """Of one function."""

    simulator: Simulator
    client: ContextClient
    pattern: Pattern
    wires: Wires
    # Calls by a likely subject, the likeliest to work first. A stranger and the owner try them all.
    samples: Sequence[Trial]
    # Each of these tries one of the samples.
    accounts: Sequence[Address]
    name: Callable[[Address], str]

    def judge(self) -> Judgement:
        if not self.wires.has_code:
            return Judgement(Guarded.UNKNOWN, f"There is no code at {self.samples[0].target}.")
        if self.pattern is Pattern.DELEGATION:
            return self._behind_gateway()
        return self._by_chosen_answers() if self.simulator.can_override else self._by_real_answers()

    def _by_chosen_answers(self) -> Judgement:
        denied = self._denied(self._trials)
        permitted = dict(zip(denied, self.simulator.permitted(self._trials, self.pattern), strict=True))
        stopped = [trial for trial in denied if self._was_stopped(trial, denied[trial], permitted[trial])]
        proof = max(stopped, key=lambda trial: permitted[trial].succeeded, default=None)
        denied |= self._denied(self._by_accounts(proof or self.samples[0]))
        if passed := _first_success(denied):
            return self._ignores_denial(passed)
        if proof is None:
            return self._inconclusive(denied[self._trials[0]])
        after = permitted[proof]
        if after.succeeded:
            sequel = "and goes through when it permits"
        else:
            # Whoever meets the error that lies beyond the guard has got past it.
            beyond = [each for each in denied if each[1:] == proof[1:] and denied[each] == after]
            if beyond and after != denied[proof]:
                return Judgement(
                    Guarded.UNKNOWN,
                    f"A denied call by {self._who(beyond[0].caller)} fails as a permitted one does, "
                    f"so that caller may be exempt. {_why(after)} {_TRY_A_CASE}",
                )
            sequel = "and gets past the guard when it permits"
        return Judgement(
            Guarded.ENFORCED,
            f"The call reverts when this context denies it, {sequel}. "
            f"{self._none_of(denied)} without a permit.",
        )

    def _was_stopped(self, trial: Trial, denied: Reply, permitted: Reply) -> bool:
        if denied.succeeded or denied == permitted:
            return False
        if permitted.succeeded:
            return True
        if self.pattern is Pattern.AUTHORITY:
            return reverts.is_authority_refusal(denied.data)
        denial = reverts.denial(denied.data)
        return denial is not None and denial.detail == int.from_bytes(question_hash(trial, self.pattern))

    def _by_real_answers(self) -> Judgement:
        """Without overrides, only calls that the context denies anyway tell, and only a trace proves."""
        trials = [*self._trials, *self._by_accounts(self.samples[0])]
        verdicts = self.client.decide([Question(*trial, is_key=True) for trial in trials])
        denied = self._denied([each for each, said in zip(trials, verdicts, strict=True) if not said.permit])
        if passed := _first_success(denied):
            return self._ignores_denial(passed)
        if not denied:
            return Judgement(
                Guarded.UNKNOWN,
                "The policy permits every call that was tried, and this node has no state overrides, "
                "which would make it deny one.",
            )
        refused = [trial for trial, reply in denied.items() if self._looks_refused(reply)]
        if not refused:
            return self._inconclusive(next(iter(denied.values())))
        frames = self.simulator.frames(refused[0])
        if frames is None:
            return self._says_otherwise() or Judgement(
                Guarded.UNKNOWN,
                "The call is refused, but this node has neither state overrides nor call traces, "
                "which would show that the refusal is this context's.",
            )
        if len(refused) < len(denied) or not any(
            self._is_cause(frame, refused[0], denied[refused[0]]) for frame in frames
        ):
            others = (reply for trial, reply in denied.items() if trial not in refused)
            return self._inconclusive(next(others, denied[refused[0]]))
        # An authority's refusal is raised by the target, which might raise it whatever the answer.
        if self.pattern is Pattern.AUTHORITY:
            permitted = self._denied([each for each in trials if each not in denied])
            if all(map(self._looks_refused, permitted.values())):
                return self._inconclusive(denied[refused[0]])
        return Judgement(
            Guarded.ENFORCED,
            f"A trace shows this context denying the call, which then reverts. {self._none_of(denied)} "
            "without a permit.",
        )

    def _looks_refused(self, reply: Reply) -> bool:
        if self.pattern is Pattern.AUTHORITY:
            return reverts.is_authority_refusal(reply.data)
        return reverts.denial(reply.data) is not None

    def _is_cause(self, frame: Frame, trial: Trial, reply: Reply) -> bool:
        """Whether this frame is the context denying this very call."""
        asked = artifact("Context").decode_input(frame.data)
        if asked is None or (frame.sender, frame.to) != (trial.target, self.simulator.context):
            return False
        function, arguments = asked[0], tuple(asked[1].values())
        if self.pattern is Pattern.AUTHORITY:
            about = (trial.caller, trial.target, trial.data[:4])
            return (function, arguments, frame.reply) == ("canCall", about, Reply(True, bytes(32)))
        is_about = arguments[:3] == (trial.caller, trial.value, trial.data)
        return function == "enforceOrRevert" and is_about and frame.reply == reply

    def _ignores_denial(self, trial: Trial) -> Judgement:
        fact = f"A call by {self._who(trial.caller)} goes through while this context denies it"
        asked = self._asked(trial)
        if asked is None:
            named = self._says_otherwise()
            return Judgement(Guarded.NOT_WIRED, f"{fact}. {named.evidence}" if named else f"{fact}.")
        if self.simulator.context in asked:
            reason = "the function asks, and ignores the answer"
        elif asked:
            reason = f"the function asks {next(iter(asked))} instead"
        else:
            reason = "the function asks no context about that call"
        return Judgement(Guarded.NOT_WIRED, f"{fact}: {reason}.")

    def _inconclusive(self, reply: Reply) -> Judgement:
        asked = self._asked(self._trials[0]) or {}
        pattern = asked.get(self.simulator.context)
        if pattern not in (None, self.pattern):
            return Judgement(Guarded.NOT_WIRED, self._wrong_pattern(pattern))
        if pattern is not None:
            return Judgement(
                Guarded.UNKNOWN,
                f"The function asks this context, but was not seen to obey its answer. {_why(reply)}",
            )
        if asked:
            return Judgement(Guarded.NOT_WIRED, f"The function asks {next(iter(asked))}, not this context.")
        missing = "" if reply.data else "The contract may have no such function. "
        return self._says_otherwise() or Judgement(
            Guarded.UNKNOWN,
            f"The calls fail, and not by this context's answer. {_why(reply)} {missing}{_TRY_A_CASE}",
        )

    def _says_otherwise(self) -> Judgement | None:
        named = {Pattern.INJECTION: self.wires.context, Pattern.AUTHORITY: self.wires.authority}
        if (expected := named.pop(self.pattern)) == self.simulator.context:
            return None
        if expected is not None:
            role = "context" if self.pattern is Pattern.INJECTION else "authority"
            return Judgement(Guarded.NOT_WIRED, f"The contract names {expected} as its {role}.")
        [(other, address)] = named.items()
        return (
            Judgement(Guarded.NOT_WIRED, self._wrong_pattern(other))
            if address == self.simulator.context
            else None
        )

    def _wrong_pattern(self, pattern: Pattern | None) -> str:
        return f"The contract uses the {pattern} pattern, but the target is declared {self.pattern}."

    def _asked(self, trial: Trial) -> dict[Address, Pattern] | None:
        """The contexts and authorities that the target asks, and how. None without a trace."""
        frames = self.simulator.frames(trial)
        patterns = {artifact("Context").selector(name): pattern for name, pattern in _QUESTIONS.items()}
        if frames is None:
            return None
        asking = (each for each in frames if each.sender == trial.target and each.data[:4] in patterns)
        return {each.to: patterns[each.data[:4]] for each in asking}

    def _behind_gateway(self) -> Judgement:
        samples = [each for each in self._trials if each.caller == self.samples[0].caller]
        forwarded = dict(zip(samples, self.simulator.permitted(samples, self.pattern), strict=True))
        working = _first_success(forwarded)
        direct = self._denied([*self._trials, *self._by_accounts(working or samples[0])])
        passed, failure = _first_success(direct), forwarded[samples[0]]
        if passed and working:
            return Judgement(Guarded.BYPASSABLE, f"A direct call by {self._who(passed.caller)} goes through.")
        if passed:
            return Judgement(
                Guarded.NOT_WIRED,
                f"A direct call by {self._who(passed.caller)} goes through, and the gateway's does not.",
            )
        if working is None:
            return self._gateway_fails(failure)
        refusal = direct[working._replace(caller=STRANGER)]
        if refusal.data[:4] in _SHORTFALLS:
            return Judgement(
                Guarded.UNKNOWN,
                f"The gateway can call it, but a stranger may fail only for want of funds. {_why(refusal)}",
            )
        return Judgement(
            Guarded.ENFORCED,
            f"The call goes through by the gateway. {self._none_of(direct)} directly.",
        )

    def _gateway_fails(self, reply: Reply) -> Judgement:
        owner = self.wires.owner
        if self.simulator.context in (self.wires.context, self.wires.authority):
            used = Pattern.INJECTION if self.wires.context == self.simulator.context else Pattern.AUTHORITY
            return Judgement(Guarded.NOT_WIRED, self._wrong_pattern(used))
        if reverts.error_name(reply.data) == "OwnableUnauthorizedAccount":
            whose = f"its owner is {self.name(owner)}" if owner else "it has no owner"
            return Judgement(Guarded.NOT_WIRED, f"The contract refuses the gateway: {whose}.")
        return Judgement(
            Guarded.UNKNOWN, f"No call goes through, not even by the gateway. {_why(reply)} {_TRY_A_CASE}"
        )

    @cached_property
    def _trials(self) -> list[Trial]:
        # Only an override can give a caller ether to send.
        samples = self.samples if self.simulator.can_override else [s._replace(value=0) for s in self.samples]
        callers = self._outsiders([STRANGER, self.wires.owner, self.samples[0].caller])
        return list(dict.fromkeys(each._replace(caller=caller) for caller in callers for each in samples))

    def _by_accounts(self, sample: Trial) -> list[Trial]:
        value = sample.value if self.simulator.can_override else 0
        trials = (sample._replace(caller=each, value=value) for each in self._outsiders(self.accounts))
        return [each for each in trials if each not in self._trials]

    def _outsiders(self, accounts: Sequence[Address | None]) -> list[Address]:
        ours = (self.simulator.gateway, self.simulator.context, self.samples[0].target)
        return [each for each in accounts if each is not None and each not in ours]

    def _denied(self, trials: Sequence[Trial]) -> dict[Trial, Reply]:
        return dict(zip(trials, self.simulator.denied(trials), strict=True))

    def _who(self, caller: Address) -> str:
        if caller == STRANGER:
            return "a stranger"
        return f"the owner, {self.name(caller)}," if caller == self.wires.owner else self.name(caller)

    def _none_of(self, replies: dict[Trial, Reply]) -> str:
        callers = {trial.caller for trial in replies}
        among = [
            words
            for each, words in ((STRANGER, "a stranger"), (self.wires.owner, "the owner"))
            if each in callers
        ]
        including = f", including {' and '.join(among)}," if among else ""
        return f"None of {len(callers)} accounts{including} can make it"


def _first_success(replies: dict[Trial, Reply]) -> Trial | None:
    return next((trial for trial, reply in replies.items() if reply.succeeded), None)


def _why(reply: Reply) -> str:
    denial = reverts.denial(reply.data)
    if denial is not None:
        return f"It reverts with a denial of 0x{denial.selector.hex()} on {denial.target}."
    return reverts.explain(reply.data)[0]
