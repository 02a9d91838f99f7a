"""Reading and signing a proposal file on a machine with no node."""

from __future__ import annotations

from pathlib import Path

from ondac_tui import storage
from ondac_tui.chain import proposal_file, verification
from ondac_tui.model.diff import diff
from ondac_tui.model.identity import address_book, parse_identity
from ondac_tui.workspace import disk
from ondac_tui.workspace.keyring import Keyring
from ondac_tui.workspace.review import Review


class OfflineProposal:
    """The file is read once, so what is signed is what was shown."""

    def __init__(self, path: Path) -> None:
        self._file = proposal_file.load(disk.read_text(path))
        self.id = self._file.proposal.hex
        self.chain_id = self._file.chain_id
        self.context = self._file.context
        self.expiry = self._file.proposal.change.expiry

    @property
    def signers(self) -> list[str]:
        """The administrators whose signatures the file claims to hold. Only the chain can count them."""
        return [str(approval.administrator) for approval in self._file.proposal.approvals]

    def review(self) -> Review:
        proposal, before = self._file.proposal, self._file.base.context
        inspection = verification.inspect(self._file.base, proposal.steps)
        assert before.administration is not None
        return Review(
            before=before,
            after=inspection.after.context,
            differences=tuple(diff(before, inspection.after.context)),
            alarms=inspection.alarms,
            warnings=(proposal_file.UNVERIFIED, *inspection.notices),
            steps=proposal.steps,
            revision=proposal.change.revision,
            threshold=before.administration.threshold,
            delay=before.administration.delay,
            proposal=proposal,
        )

    def sign(self, keyring: Keyring, path: Path, administrator: str = "") -> None:
        """`administrator` is needed where the key is not the administrator's own address."""
        names = address_book(self._file.base.context)
        seat = parse_identity(administrator, self.chain_id, names) if administrator else None
        self._file = proposal_file.sign_offline(self._file, keyring.signer(), seat)
        storage.write_atomically(path, proposal_file.dump(self._file))
