"""ondac-tui for Python programs. The names in `__all__` are the public ones; all other modules may change.

Every fault is an `OndacError`. Nothing here asks a question: `apply` and `approve` sign at once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from ondac_tui.errors import OndacError
from ondac_tui.model.context import Context
from ondac_tui.model.diff import Difference
from ondac_tui.model.file_reader import parse_context
from ondac_tui.model.file_writer import dump_context
from ondac_tui.model.problems import Problem
from ondac_tui.model.requests import parse_request
from ondac_tui.policy.decision import Decision
from ondac_tui.workspace import files, offline
from ondac_tui.workspace.analysis import AccessReport, analysed, compare_access
from ondac_tui.workspace.deploying import Deployed, DeployOptions, deploy_context
from ondac_tui.workspace.opening import open_workspace
from ondac_tui.workspace.options import ConnectOptions, SignerOptions
from ondac_tui.workspace.outcome import Outcome
from ondac_tui.workspace.progress import Step, silent
from ondac_tui.workspace.review import Review
from ondac_tui.workspace.snapshot import ProposalView

if TYPE_CHECKING:
    from ondac_tui.workspace.workspace import Workspace

__all__ = [
    "AccessReport",
    "Client",
    "Context",
    "Decision",
    "Deployed",
    "Difference",
    "OndacError",
    "Outcome",
    "Problem",
    "ProposalView",
    "Review",
    "SignerOptions",
    "Step",
    "access",
    "check",
    "compare",
    "connect",
    "decide",
    "deploy",
    "dumps",
    "load",
    "loads",
]

_Requests = Iterable[Mapping[str, object]]
_FROM_ENVIRONMENT = SignerOptions()


def load(path: str | PathLike[str]) -> Context:
    """Read a context file. It raises if the file has errors."""
    return files.load_context(Path(path))


def loads(text: str) -> Context:
    """Read a context file's text."""
    return parse_context(text).require("The context")


def dumps(context: Context) -> str:
    """A context as the text of its file."""
    return dump_context(context)


def check(path: str | PathLike[str]) -> list[Problem]:
    """A context file's errors and failing cases, then its warnings and lints, which have `warning` set."""
    file = analysed(files.read_context_file(Path(path)))
    return [*file.errors, *(replace(problem, warning=True) for problem in file.warnings)]


def compare(old: Context, new: Context) -> list[Difference]:
    """What going from `old` to `new` changes, offline."""
    return list(offline.review_offline(old, new).differences)


def access(old: Context, new: Context) -> AccessReport:
    """What going from `old` to `new` does to access, offline: see `widens`, `lines()` and `to_json()`."""
    return compare_access(old, new)


def decide(context: Context, requests: _Requests, *, time: int | None = None) -> list[Decision]:
    """Decide offline, where meters count zero and view calls are undefined. `time` defaults to now."""
    return offline.decide_offline(context, (parse_request(each, context) for each in requests), time=time)[0]


def deploy(
    rpc_url: str,
    *,
    signer: SignerOptions = _FROM_ENVIRONMENT,
    identity: Literal["ethr", "pkh"] = "ethr",
    administrators: Iterable[object] = (),
    threshold: int = 1,
    delay: int = 0,
    engine: object = None,
    did_registry: object = None,
) -> Deployed:
    """Deploy a context. The signer is the default administrator, and `delay` is in seconds."""
    if not rpc_url:
        raise OndacError("No node is named.", "Give its RPC URL.")
    seats = tuple(map(str, [administrators] if isinstance(administrators, str) else administrators))
    wanted = DeployOptions(identity, str(did_registry or ""), str(engine or ""), seats, threshold, str(delay))
    return deploy_context(ConnectOptions(rpc_url, signer=signer), wanted)


def connect(
    rpc_url: str = "",
    context: object = "",
    *,
    profile: str = "",
    signer: SignerOptions = _FROM_ENVIRONMENT,
    read_only: bool = False,
    progress: Callable[[Step], None] = silent,
) -> Client:
    """Open a context by its node and address, or by a saved profile. The profile `sandbox` is the demo."""
    if not (rpc_url or profile):
        raise OndacError("No node is named.", "Give an RPC URL and a context, or a profile.")
    options = ConnectOptions(rpc_url, str(context), profile, read_only=read_only, signer=signer)
    return Client(open_workspace(options, progress), progress)


class Client:
    """An open context. Each method reads the chain afresh. Close it, or use it in a `with` block."""

    def __init__(self, workspace: Workspace, progress: Callable[[Step], None]) -> None:
        self._workspace = workspace
        self._progress = progress

    def export(self) -> Context:
        """What the chain holds."""
        return files.exportable(self._workspace.current().live)

    def plan(self, wanted: Context) -> Review:
        """The change that would make the chain match `wanted`. Nothing is signed."""
        return self._workspace.changes.review(wanted)

    def apply(self, change: Context | Review) -> Outcome:
        """Sign a change; execute it if that meets the threshold, and else post it. Alarms refuse it."""
        if isinstance(change, Context):
            self._workspace.changes.recover(self._progress)
            change = self.plan(change)
        _refuse_alarms(change)
        return self._workspace.changes.apply(change, self._progress)

    def proposals(self) -> list[ProposalView]:
        """The open proposals, newest first."""
        return [each for each in self._workspace.current().proposals if each.is_open]

    def review(self, proposal: str) -> Review:
        """What a proposal does, decoded from the bytes that are signed."""
        return self._workspace.proposals.review(proposal)

    def approve(self, proposal: str) -> Outcome:
        """Sign a proposal, and execute it once it can be. One whose review has alarms is refused."""
        review = self.review(proposal)
        _refuse_alarms(review)
        return self._workspace.proposals.approve(review.proposal_id, self._progress)

    def execute(self, proposal: str) -> Outcome:
        """Execute a proposal that has its signatures and has waited out the delay."""
        return self._workspace.proposals.execute(proposal, self._progress)

    def cancel(self, proposal: str) -> Outcome:
        """Veto a proposal."""
        return self._workspace.proposals.cancel(proposal, self._progress)

    def restage(self, proposal: str, keep: Literal["mine", "theirs"] | None = None) -> Review:
        """A dead proposal, planned anew for `apply`. A conflict raises unless `keep` is given."""
        return self._workspace.changes.review_edit(self._workspace.proposals.renewal(proposal, keep))

    def freeze(self, target: str) -> Outcome:
        """Deny every request to a target at once."""
        return self._workspace.changes.freeze(target, self._progress)

    def decide(self, requests: _Requests) -> list[Decision]:
        """Ask the deployed contracts. Nothing is sent."""
        snapshot = self._workspace.current()
        parsed = [parse_request(each, snapshot.live, snapshot.chain_id) for each in requests]
        return self._workspace.requests.decide(parsed)

    def close(self) -> None:
        self._workspace.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _refuse_alarms(review: Review) -> None:
    if review.alarms:
        raise OndacError(f"The change raises an alarm, so it was not signed. {review.alarms[0]}")
