"""The numbers of the byte code. `contracts/engine/Format.sol` says what each instruction does."""

from enum import IntEnum

from ondac_tui.errors import OndacError
from ondac_tui.policy.diagnostics import quoted
from ondac_tui.policy.hashing import keccak
from ondac_tui.policy.limits import MAX_WORD_NAME_BYTES
from ondac_tui.policy.values import Address, Element, Type, string_bytes

PROGRAM_VERSION = 1
REFERENCE_VERSION = 2
TEMPLATE_VERSION = 1

TYPE_CODES = {value_type: code for code, value_type in enumerate(Type, 1)}


class Op(IntEnum):
    SCALED = 0x21
    OWN_ATTRIBUTE = 0x22
    ARGUMENT = 0x23
    SUBJECT = 0x24
    TIME = 0x25
    BLOCK = 0x26
    CHAIN = 0x27
    VALUE = 0x28
    TARGET = 0x29
    FIELD = 0x2A
    TEXT = 0x2B
    WORDS = 0x2C
    REQUEST = 0x2D
    NEED = 0x2E
    LE = 0x30
    EQ = 0x31
    GE = 0x32
    LT = 0x33
    GT = 0x34
    NE = 0x35
    ADD = 0x36
    SUB = 0x37
    MUL = 0x38
    DIV = 0x39
    MOD = 0x3A
    IN_SET = 0x3B
    ANY = 0x40
    GATE = 0x41
    ONCE = 0x42
    ONE_OF = 0x50
    NOT = 0x51
    ATTRIBUTE = 0x52
    HAS = 0x53
    SET = 0x54
    ATTRIBUTE_TEXT = 0x55
    USED = 0x56
    RESOURCE = 0x57
    RESOURCE_TEXT = 0x58
    WORD_OF = 0x59
    ENUMERATE = 0x5A
    ATTRIBUTE_OR = 0x60
    ATTRIBUTE_TEXT_OR = 0x61
    CONCAT = 0x62
    IN_LIST = 0x63
    SUBSET_OF_LIST = 0x64
    SUBSET_OF_SET = 0x65
    SAME_ELEMENTS = 0x66
    CHARGE = 0x67
    CALL = 0x70
    LIST = 0x71

    def __call__(self, *operands: bytes) -> bytes:
        return bytes([self]) + b"".join(operands)


def abi_kind(abi_type: str) -> bytes:
    if abi_type.startswith("uint"):
        return bytes([int(abi_type[4:]) // 8])
    if abi_type.startswith("bytes"):
        return bytes([32 + int(abi_type[5:])])
    return bytes([{"bool": 0, "address": 20, "string": 65}[abi_type]])


def word_of(value: Element) -> int:
    """A value as the engine compares it; see `contracts/Slots.sol`."""
    if isinstance(value, Address):
        return value.number
    if isinstance(value, str):
        raw = string_bytes(value)
        return int.from_bytes(b"\x01" + raw) if len(raw) < 32 else int.from_bytes(keccak(raw)) | 1 << 255
    return int(value)


def shortest(number: int) -> bytes:
    return number.to_bytes((number.bit_length() + 7) // 8)


def sized(data: bytes) -> bytes:
    return len(data).to_bytes(2) + data


def length_prefix(length: int) -> bytes:
    # A length too great for the format is cut short here; the program is then refused for its size.
    return bytes([length]) if length < 0x80 else (0x8000 | length & 0x7FFF).to_bytes(2)


def push_word(value: Element) -> bytes:
    """Amounts of money are mostly zeros, and a shorter program may save each request a storage slot."""
    word = word_of(value)
    digits = shortest(word)
    mantissa = int(str(word).rstrip("0") or 0)
    power = len(str(word)) - len(str(mantissa))
    if len(digits) > 3 and mantissa < 2**16 and power <= 72:
        return Op.SCALED(mantissa.to_bytes(2), bytes([power]))
    return bytes([len(digits)]) + digits


def push_text(text: str) -> bytes:
    return Op.TEXT(sized(string_bytes(text)))


def packed_items(values: list[Element]) -> bytes:
    words = [word_of(value) for value in values]
    width = max(1, len(shortest(max(words, default=0))))
    return bytes([width]) + len(words).to_bytes(2) + b"".join(word.to_bytes(width) for word in words)


def name_word(name: str) -> bytes:
    """The name of a request parameter or of a published policy."""
    raw = string_bytes(name)
    if len(raw) > MAX_WORD_NAME_BYTES:
        raise OndacError(
            f"The name {quoted(name)} is over the limit of {MAX_WORD_NAME_BYTES} bytes.", "Shorten it."
        )
    return raw.ljust(MAX_WORD_NAME_BYTES, b"\0")
