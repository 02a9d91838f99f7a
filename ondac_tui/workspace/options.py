"""What a person asks to connect to, and to sign with."""

from dataclasses import dataclass, field
from pathlib import Path

SANDBOX = "sandbox"


@dataclass(frozen=True, slots=True)
class SignerOptions:
    """With no account, keystore or key, the signer is ONDAC_PRIVATE_KEY, if that is set."""

    account: str = ""
    keystore: Path | None = None
    password_file: Path | None = None
    # For Python callers. No command takes a key as an argument, where other users could read it.
    private_key: str = field(default="", repr=False)

    @property
    def is_named(self) -> bool:
        return bool(self.account or self.keystore or self.private_key)


@dataclass(frozen=True, slots=True)
class ConnectOptions:
    """With no node, context or profile named, this means the last connection, or else the sandbox."""

    # A URL often holds an API key.
    rpc_url: str = field(default="", repr=False)
    context: str = ""
    profile: str = ""
    sandbox: bool = False
    read_only: bool = False
    signer: SignerOptions = field(default_factory=SignerOptions)

    @property
    def names_sandbox(self) -> bool:
        return self.sandbox or self.profile == SANDBOX

    @property
    def names_nothing(self) -> bool:
        return not (self.rpc_url or self.context or self.profile or self.sandbox)
