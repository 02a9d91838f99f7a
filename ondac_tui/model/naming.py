"""What may serve as the name of a policy, target, attribute, meter, parameter, case or address."""

import re
import unicodedata

from ondac_tui.errors import OndacError
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.limits import MAX_STRING_BYTES
from ondac_tui.printable import printable

MAX_NAME_BYTES = 256
_IDENTITY_START = re.compile(r"0x|did:", re.IGNORECASE)


def composed(text: str) -> str:
    """Accents as one character each, however the editor saved them."""
    # Too long for any name or string, and NFC is slow on long runs of accents.
    return text if len(text) > 4 * MAX_STRING_BYTES else unicodedata.normalize("NFC", text)


def check_name(name: str, kind: str) -> None:
    """Any words will do, as long as a reader sees all of them."""
    if not name:
        raise OndacError(f"The {kind}'s name is empty.", "Give it a name.")
    subject = f"The {kind}'s name {quoted(name)}"
    if printable(name) != name:
        raise OndacError(f"{subject} holds a control or invisible character.", "Remove it.")
    if name != name.strip():
        raise OndacError(f"{subject} starts or ends with a space.", "Remove it.")
    if name != composed(name):
        raise OndacError(f"{subject} holds a decomposed accent.", "Type it again.")
    if len(name.encode()) > MAX_NAME_BYTES:
        raise OndacError(f"{subject} is longer than {MAX_NAME_BYTES} bytes.", "Shorten it.")
    if kind in ("address", "target") and looks_like_identity(name):
        raise OndacError(f"{subject} could be taken for an address or a DID.", "Start it with another word.")


def looks_like_identity(text: str) -> bool:
    """True of `0x` followed by hex digits alone and of `did:…`, but not of a word such as `0xSplits`."""
    return bool(_IDENTITY_START.match(text)) and not re.match(r"0x[0-9a-f]{0,19}[g-z_ -]", text, re.I)
