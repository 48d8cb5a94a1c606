"""Open a text file however it was packed and encoded, within limits.

pandas tells an archive by its name's ending and wants the encoding stated, so it fails on a pipe
and on a renamed file. Here both are told from the first bytes.
"""

import bz2
import codecs
import gzip
import io
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from ._errors import InputError

MAX_LINE_LENGTH = 1_000_000
MAX_LINES = 20_000_000
MAX_CHARACTERS = 4_000_000_000

_BLOCK = 1 << 18
_UNPACKERS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
}
_MARKS = {  # UTF-32 first: its little-endian mark starts with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB 5": "a MATLAB file",
    b"\x93NUMPY": "a NumPy file",
    b"SQLite format": "an SQLite database",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}
#: For each code page: the codec of its common characters, and what names in it look like.
_SCRIPTS = {
    "cp1251": ("cp1251", r"(?:[\0-~№]|\b(?:[А-ЯЁІЇЄ]?[а-яёіїє]+|[А-ЯЁІЇЄ]+)(?![^\W\d_]))*"),
    "cp949": ("euc-kr", "[\0-~가-힣]*"),
    "gbk": ("gb2312", "[\0-~一-鿿]*"),
    "cp932": ("shift_jis", "[\0-~ぁ-ヿ一-鿿]*"),
}
_OTHER_PAGES = "cp1252", "cp1253", "cp1255", "cp1256", "cp874", "cp950"
_ENOUGH_FOR_STATISTICS = 64
_CONTROL_BYTE = re.compile(rb"[\x01-\x08\x0e-\x19]")
_UNDECODED = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte)
    for byte in range(0x80, 0x100)
}


class ParquetFile(InputError):
    """Text was asked for, and the file is Parquet. A reader of tables can take its `content`."""

    def __init__(self, path: Path, content: bytes) -> None:
        super().__init__(f"{path} is a Parquet file, not text.")
        self.content = content


def read_blocks(path: Path, encoding: str | None = None) -> Iterator[str]:
    r"""Yield a file's text in blocks of whole lines, each line ending in ``\n``.

    A byte-order mark settles the encoding, and else `encoding` does. With neither, the file is
    read as UTF-8 and other bytes are kept for :func:`mend`, so that a code page does not matter
    until text that needs it is used.
    """
    try:
        with ExitStack() as stack:
            stream = _unpack(path, stack.enter_context(open(path, "rb")), stack)
            yield from _blocks(path, stack.enter_context(_decode(path, stream, encoding)))
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder; give a file.") from None
    except UnicodeError as error:
        raise InputError(
            f"{path} is not {getattr(error, 'encoding', encoding)} text "
            f"({getattr(error, 'reason', error)}). Check its encoding, or save it as UTF-8."
        ) from None
    except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the archive is damaged or cut short ({error}).") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None


def is_undecoded(text: str) -> bool:
    """Whether text from :func:`read_blocks` holds bytes that were not UTF-8."""
    return _UNDECODED.search(text) is not None


def mend(text: str) -> str:
    """Read the bytes that were not UTF-8 as Windows-1252, and compose accents."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_WINDOWS_1252))


def guess_code_page(names: Iterable[str]) -> str:
    """The Windows code page in which some undecoded names look most like words.

    charset-normalizer judges by statistics, and misjudges a word or two: it takes "Москва" for
    Chinese and "Größe" for Central European. So few letters are first judged by their shape.
    """
    data = "\n".join(names).encode("utf-8", "surrogateescape")
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x82\x83].){2}", data):
        return "cp1252"  # accents stand among plain letters
    shaped = None
    for page, (strict, pattern) in reversed(_SCRIPTS.items()):
        with suppress(UnicodeError):
            shaped = page if re.fullmatch(pattern, data.decode(strict)) else shaped
    if shaped and len(re.findall(rb"[\x80-\xff]", data)) < _ENOUGH_FOR_STATISTICS:
        return shaped
    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=[*_SCRIPTS, *_OTHER_PAGES]).best()
    return best.encoding if best else shaped or "cp1252"


def decode(text: str, page: str) -> str:
    """Text from :func:`read_blocks`, read again in a code page."""
    if page == "cp1252":
        return mend(text)  # which spares the parts that are UTF-8
    return text.encode("utf-8", "surrogateescape").decode(page)


def quote(text: str, length: int = 60) -> str:
    """A user's text for a message: quoted, shortened, and with control characters spelt out."""
    text = mend(text.strip())
    return repr(text if len(text) <= length else text[:length] + "...")


def _unpack(path: Path, stream: Any, stack: ExitStack) -> Any:
    start = stream.peek(8)
    for magic, unpacker in _UNPACKERS.items():
        if start.startswith(magic):
            return stack.enter_context(unpacker(stream))
    if not start.startswith(b"PK\x03\x04"):
        return stream
    archive = stack.enter_context(zipfile.ZipFile(stream))
    names = [n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")]
    if {"[Content_Types].xml", "mimetype"} & set(names):
        raise InputError(f"{path} is a workbook, not text. Save the sheet as CSV.")
    if len(names) != 1:
        raise InputError(f"{path} is an archive of {len(names)} files. Unpack it and give one.")
    try:
        return stack.enter_context(archive.open(names[0]))
    except RuntimeError as error:  # a password, or a compression that Python lacks
        raise InputError(f"{path} cannot be unpacked ({error}). Unpack it first.") from None


def _decode(path: Path, stream: Any, encoding: str | None) -> io.TextIOWrapper:
    start = stream.peek(512)[:512]
    if start[257:262] == b"ustar":
        raise InputError(f"{path} is a tar archive. Unpack it and give one file.")
    if start.startswith(b"PAR1"):
        raise ParquetFile(path, stream.read())
    for magic, kind in _NOT_TEXT.items():
        if start.startswith(magic):
            raise InputError(f"{path} is {kind}, not text. Save its table as CSV.")
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if marked != "utf-8":
        encoding = marked or encoding or _unmarked_utf16(start)
    elif encoding:
        encoding = marked
    if encoding is None and len(_CONTROL_BYTE.findall(start)) > max(len(start) // 50, 2):
        raise InputError(f"{path} is not a text file.")
    try:
        errors = "strict" if encoding else "surrogateescape"
        return io.TextIOWrapper(stream, encoding or "utf-8", errors)
    except LookupError:
        raise InputError(
            f"The encoding {encoding!r} is not known. Examples are utf-8, cp1252, cp1251 and gbk."
        ) from None


def _unmarked_utf16(start: bytes) -> str | None:
    """Mostly Latin text in UTF-16 has a zero in every other byte."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _blocks(path: Path, text: io.TextIOWrapper) -> Iterator[str]:
    lines = characters = 0
    rest = ""
    while block := text.read(_BLOCK):
        characters += len(block)
        block = rest + block
        if len(block.partition("\n")[0]) > MAX_LINE_LENGTH:  # the others are under _BLOCK
            raise InputError(
                f"{path}, line {lines + 1}: the line is longer than the limit of "
                f"{MAX_LINE_LENGTH:,} characters."
            )
        block, end, rest = block.rpartition("\n")
        lines += block.count("\n") + len(end)
        if lines > MAX_LINES or characters > MAX_CHARACTERS:
            raise InputError(
                f"{path} is longer than the limit of {MAX_LINES:,} lines or "
                f"{MAX_CHARACTERS:,} characters. Split it by time."
            )
        if end:
            yield _without_marks(block + end)
    if rest:
        yield _without_marks(rest + "\n")


def _without_marks(block: str) -> str:
    """Drop padding, DOS's end-of-file mark, and byte-order marks (joined files have several)."""
    return block.replace("\0", "").replace("\x1a", "").replace("\ufeff", "")
