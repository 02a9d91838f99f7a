"""Turns a person's options into a node that answers, and the place for that node's files."""

from __future__ import annotations

import os
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ondac_tui import storage
from ondac_tui.chain.rpc import Rpc
from ondac_tui.errors import OndacError
from ondac_tui.policy.values import Address
from ondac_tui.workspace.keyring import Keyring
from ondac_tui.workspace.options import SANDBOX, ConnectOptions, SignerOptions
from ondac_tui.workspace.progress import Progress, Step
from ondac_tui.workspace.settings import Profile, Settings, find_profile, load_settings

if TYPE_CHECKING:
    from ondac_tui.sandbox.session import Sandbox


@dataclass(frozen=True, slots=True)
class Connection:
    rpc: Rpc
    rpc_url: str = field(repr=False)
    # None when only a node was named.
    context: Address | None
    profile_name: str
    read_only: bool
    signer: SignerOptions
    sandbox: Sandbox | None = None

    @property
    def label(self) -> str:
        return SANDBOX if self.sandbox else self.profile_name or self.rpc.safe_url

    @property
    def folder(self) -> Path:
        """Where this chain's drafts, journals and caches are."""
        if self.sandbox:
            return storage.home() / "chains" / SANDBOX / self.sandbox.instance
        return storage.home() / "chains" / str(self.rpc.chain_id)

    def profile(self, context: Address) -> Profile:
        keystore = os.path.abspath(os.path.expanduser(self.signer.keystore)) if self.signer.keystore else ""
        return Profile(
            self.rpc_url, context, self.rpc.chain_id, self.signer.account, keystore, self.read_only
        )

    def keyring(self) -> Keyring:
        demo = self.sandbox.signers if self.sandbox and not self.read_only else None
        return Keyring(self.signer, demo, read_only=self.read_only)

    def keep(self) -> None:
        """Make what was sent outlive a crash. Only the sandbox's node needs our help with that."""
        if self.sandbox:
            self.sandbox.save()

    def close(self) -> None:
        self.rpc.close()
        if self.sandbox:
            self.sandbox.close()


def connect(options: ConnectOptions, progress: Progress) -> Connection:
    if options.rpc_url and options.names_sandbox:
        raise OndacError("The sandbox has a node of its own.", "Name either the sandbox or an RPC URL.")
    needs_settings = not options.names_sandbox and (options.profile or options.names_nothing)
    name, profile = _chosen_profile(options, load_settings()) if needs_settings else ("", None)
    if options.names_sandbox or (options.names_nothing and profile is None):
        return _connect_sandbox(options, progress)
    if profile:
        options = _filled_in(options, profile)
    if not options.rpc_url:
        raise OndacError("No node is named.", "Give --rpc-url, set ETH_RPC_URL, or name a saved --profile.")
    context = _context_address(options.context)
    with ExitStack() as on_failure:
        rpc = Rpc(options.rpc_url.strip())
        on_failure.callback(rpc.close)
        progress(Step(f"Connecting to {rpc.safe_url}"))
        rpc.expect_chain(profile.chain_id if profile else rpc.chain_id)
        on_failure.pop_all()
    # A profile whose node or context was overridden no longer describes this connection.
    is_saved = profile is not None and (profile.rpc_url, profile.context) == (options.rpc_url, context)
    return Connection(
        rpc, options.rpc_url.strip(), context, name if is_saved else "", options.read_only, options.signer
    )


def _chosen_profile(options: ConnectOptions, settings: Settings) -> tuple[str, Profile | None]:
    if options.profile:
        return options.profile, find_profile(settings, options.profile)
    if settings.last_name in settings.profiles:
        return settings.last_name, settings.profiles[settings.last_name]
    return "", settings.last


def _filled_in(options: ConnectOptions, profile: Profile) -> ConnectOptions:
    signer = options.signer
    if not signer.is_named:
        keystore = Path(profile.keystore) if profile.keystore else None
        signer = replace(signer, account=profile.account, keystore=keystore)
    return replace(
        options,
        rpc_url=options.rpc_url or profile.rpc_url,
        context=options.context or str(profile.context),
        read_only=options.read_only or profile.read_only,
        signer=signer,
    )


def _context_address(text: str) -> Address | None:
    text = text.strip()
    if len(text) >= 64:
        # It is not echoed, for it may be a private key pasted into the wrong field.
        raise OndacError("The context's address is too long to be one.", "Write 0x and 40 hex digits.")
    return Address.parse(text) if text else None


def _connect_sandbox(options: ConnectOptions, progress: Progress) -> Connection:
    from ondac_tui.sandbox.session import open_sandbox

    context = _context_address(options.context)
    sandbox = open_sandbox(storage.home(), lambda text: progress(Step(text)))
    rpc = Rpc(sandbox.rpc_url)
    return Connection(
        rpc, sandbox.rpc_url, context or sandbox.context, "", options.read_only, options.signer, sandbox
    )
