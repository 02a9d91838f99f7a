"""The demo's identities: Anvil's ten funded accounts, in order."""

from ondac_tui.chain.signers import Signer, development_signer

ADMINISTRATORS = ("admin-1", "admin-2", "admin-3")
SUBJECTS = ("treasurer-1", "treasurer-2", "minter-1", "auditor-1", "intern-1", "supplier-1", "supplier-2")


def demo_signers() -> dict[str, Signer]:
    return {role: development_signer(index, role) for index, role in enumerate(ADMINISTRATORS + SUBJECTS)}
