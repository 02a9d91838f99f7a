"""What a frame of the context asked, and what it was told."""

from __future__ import annotations

from ondac_tui.audit.node import IncompleteReplyError
from ondac_tui.audit.sources.frames import Asked, Frame
from ondac_tui.chain.abi import artifact
from ondac_tui.model.context import Pattern
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.request import Cause
from ondac_tui.policy.values import Address

_UNAUTHORIZED = keccak(b"Unauthorized(address,address,bytes4,uint8,uint256)")[:4]


class Entrances:
    """Reads the three functions through which a request is really decided; `decide` is only a question."""

    def __init__(self) -> None:
        context = artifact("Context")
        self._readers = {
            f"0x{context.selector(name).hex()}": reader
            for name, reader in (("enforceOrRevert", _enforce), ("admit", _admit), ("canCall", _can_call))
        }

    def read(self, frame: Frame) -> Asked | None:
        """`frame` must have entered the context. None if it decided nothing, as when it ran out of gas."""
        reader = self._readers.get(frame.input[:10])
        return reader(frame, bytes.fromhex(frame.input[10:])) if reader else None


# The context has decoded these arguments before it decided, so they are read as it reads them: by
# position, without the checks and the cost of a general decoder.
def _number(words: bytes, index: int) -> int:
    return int.from_bytes(words[index * 32 : index * 32 + 32])


def _bytes(words: bytes, index: int) -> bytes:
    start = _number(words, index) + 32
    return words[start : start + int.from_bytes(words[start - 32 : start])]


def _output(frame: Frame) -> bytes:
    return bytes.fromhex((frame.output or "0x")[2:])


def _answer(frame: Frame, words: int) -> bytes:
    """Of a frame that succeeded. Were a missing one read as zeros, it would be taken for a verdict."""
    if len(output := _output(frame)) != words * 32:
        raise IncompleteReplyError("the context's answer in a trace")
    return output


def _enforce(frame: Frame, words: bytes) -> Asked | None:
    key, target = Address(_number(words, 0)), Address(int(frame.sender, 16))
    asked = Asked(
        key, target, _bytes(words, 2), _number(words, 1), _bytes(words, 3), pattern=Pattern.INJECTION
    )
    if not frame.error:
        return asked._replace(cause=Cause.NONE)
    output = _output(frame)
    if output[:4] == _UNAUTHORIZED and len(output) == 4 + 5 * 32 and 0 < _number(output[4:], 3) <= max(Cause):
        subject, _, _, cause, detail = (_number(output[4:], index) for index in range(5))
        return asked._replace(subject=Address(subject), cause=Cause(cause), detail=detail)
    withheld = frame.output is None and "revert" in frame.error.lower()
    return asked if withheld and len(words) >= 6 * 32 and key.number < 2**160 else None


def _admit(frame: Frame, words: bytes) -> Asked | None:
    if frame.error:
        return None
    answer = _answer(frame, 3)
    return Asked(
        key=Address(_number(words, 0)),
        target=Address(_number(words, 1)),
        value=_number(words, 2),
        data=_bytes(words, 3),
        request=_bytes(words, 4),
        subject=Address(_number(answer, 0)),
        cause=Cause(_number(answer, 1)),
        detail=_number(answer, 2),
    )


def _can_call(frame: Frame, words: bytes) -> Asked | None:
    target = Address(_number(words, 1))
    # Anyone may ask about any target; only the target's own question guards a call.
    if frame.error or target.hex != frame.sender:
        return None
    cause = Cause.NONE if _number(_answer(frame, 1), 0) else None
    return Asked(Address(_number(words, 0)), target, words[64:68], cause=cause, pattern=Pattern.AUTHORITY)
