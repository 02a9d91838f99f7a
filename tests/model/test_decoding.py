import pytest

from ondac_tui.errors import OndacError
from ondac_tui.model.decoding import decode_lines, decode_text

TEXT = 'format = 1\r\ncity = "Zürich"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_a_byte_order_mark_is_followed(encoding: str) -> None:
    assert decode_text(f"\ufeff{TEXT}".encode(encoding), "a", "cp1252") == TEXT


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_unicode_needs_no_mark(encoding: str) -> None:
    assert decode_text(TEXT.encode(encoding), "a") == TEXT


def test_a_code_page_is_read_only_when_it_is_named() -> None:
    assert decode_text(TEXT.encode("cp1252"), "a", "cp1252") == TEXT
    with pytest.raises(OndacError, match=r"a\.toml is not UTF-8: line 2 holds the byte 0xFC.*code page"):
        decode_text(TEXT.encode("cp1252"), "a.toml")


@pytest.mark.parametrize(
    ("raw", "encoding", "says"),
    [
        (b"PK\x03\x04....", None, "workbook"),
        (b"a = 1\nb = 2\0", None, "line 2 holds a zero byte"),
        (TEXT.encode("utf-16")[:-1], None, "not valid UTF-16"),
        (b"a", "klingon", "no text encoding"),
        (b"a", "hex", "no text encoding"),
    ],
)
def test_what_is_not_text_is_named(raw: bytes, encoding: str | None, says: str) -> None:
    with pytest.raises(OndacError, match=says):
        decode_text(raw, "a", encoding)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("cut", range(4, 24))
def test_lines_are_the_same_wherever_the_pieces_are_cut(encoding: str, cut: int) -> None:
    raw = "é\r\n😀\u2028\rb\n\nc\x1a".encode(encoding)
    lines = list(decode_lines(filter(None, [raw[:cut], raw[cut:]]), "a file"))
    assert [line.lstrip("\ufeff") for line in lines] == ["é", "😀\u2028", "b", "", "c"]


def test_a_bad_byte_in_a_later_piece_has_its_line() -> None:
    with pytest.raises(OndacError, match="line 4 holds the byte 0xE9"):
        list(decode_lines([b"a\nb\n", b"c\n\xe9\n"], "a file"))
