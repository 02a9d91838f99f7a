"""From a file's bytes to its text. What the file marks is followed; a code page is never guessed."""

from __future__ import annotations

import codecs
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain

from ondac_tui.errors import OndacError
from ondac_tui.policy.diagnostics import quoted

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FORMATS = (
    (b"PK\x03\x04", "a workbook (.xlsx, .ods) or another zip archive"),
    (b"\xd0\xcf\x11\xe0", "an old Excel workbook (.xls)"),
    (b"{\\rtf", "a rich-text document"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"%PDF-", "a PDF document"),
)
_SAVE_AS_UTF8 = 'Save it as UTF-8 text (in Excel: "CSV UTF-8").'
_SAMPLE_BYTES = 4_096
_LONGEST_LINE = 16 * 1024 * 1024


class NotUtf8(OndacError):
    """The file is probably in a code page, which its user can name."""


def decode_text(raw: bytes, name: str, encoding: str | None = None) -> str:
    """`encoding` is for a file with no byte-order mark. Line ends stay as they are."""
    # DOS tools end a file with Ctrl+Z.
    return "".join(_decode([raw], name, encoding)).lstrip("\ufeff").removesuffix("\x1a")


def decode_lines(pieces: Iterable[bytes], name: str) -> Iterator[str]:
    """The lines of a file of any length, without their ends. Its first piece tells the encoding."""
    line_ends = io.IncrementalNewlineDecoder(None, translate=True)
    rest = ""
    for text in _decode(pieces, name, None):
        *lines, rest = (rest + line_ends.decode(text)).split("\n")
        yield from lines
        if len(rest) > _LONGEST_LINE:
            raise OndacError(
                f"{name} has a line of more than {_LONGEST_LINE:,} characters.", "Check the file."
            )
    yield rest.removesuffix("\x1a")


def _decode(pieces: Iterable[bytes], name: str, encoding: str | None) -> Iterator[str]:
    pieces = iter(pieces)
    first = next(pieces, b"")
    for start, kind in _OTHER_FORMATS:
        if first.startswith(start):
            raise OndacError(f"{name} is {kind}, not plain text.", _SAVE_AS_UTF8)
    marked = next((marked for mark, marked in _MARKS if first.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_encoding(first)
    decoder, line = _decoder(encoding), 1
    for piece in chain([first], pieces, [b""]):
        try:
            text = decoder.decode(piece, final=not piece)
        except UnicodeDecodeError as error:
            line += error.object[: error.start].decode(encoding, "replace").count("\n")
            raise _undecodable(name, encoding, line, error.object[error.start]) from None
        except UnicodeError:
            raise _undecodable(name, encoding, line, 0) from None
        if "\0" in text:
            line += text.count("\n", 0, text.index("\0"))
            raise OndacError(f"{name} is not plain text: line {line} holds a zero byte.", _SAVE_AS_UTF8)
        line += text.count("\n")
        yield text


def _decoder(encoding: str) -> codecs.IncrementalDecoder:
    try:
        # Unlike the look-up, this refuses codecs that give no text, such as base64.
        io.TextIOWrapper(io.BytesIO(), encoding)
        return codecs.getincrementaldecoder(encoding)()
    except (LookupError, ValueError):
        raise OndacError(
            f"There is no text encoding {quoted(encoding)}.", "Try cp1252 or shift_jis."
        ) from None


def look_alike_hint(text: str) -> str:
    """Names what a word processor or a web page put in place of a quote or a space, if anything."""
    if found := re.search("[‘’“”„«»]", text):
        return f"Replace the curly quote {found[0]} with a straight one."
    if found := re.search("[\xa0\u2000-\u200f\u202f\u2060\u3000\ufeff]", text):
        return f"Replace the {unicodedata.name(found[0]).lower()} (U+{ord(found[0]):04X}) with a plain space."
    return ""


def _unmarked_encoding(raw: bytes) -> str:
    """Our formats are mostly ASCII, so in UTF-16 every other byte is zero; in UTF-8 none is."""
    sample = raw[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) * 4 > len(sample) > min(even, odd) * 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _undecodable(name: str, encoding: str, line: int, byte: int) -> OndacError:
    if encoding != "utf-8":
        return OndacError(f"{name} is not valid {encoding.upper()} at line {line}.", _SAVE_AS_UTF8)
    return NotUtf8(
        f"{name} is not UTF-8: line {line} holds the byte 0x{byte:02X}. It was probably saved in a "
        "code page such as Windows-1252 or Shift JIS, and the file does not say which.",
        _SAVE_AS_UTF8,
    )
