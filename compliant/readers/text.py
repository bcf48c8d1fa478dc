"""Bytes and text of users' files, whatever their encoding and line ends."""

import codecs
import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from compliant.errors import InputError, at_place, suggestion
from compliant.file_watch import note_read
from compliant.readers import code_pages

MEGABYTE = 1 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LFS_POINTER = b"version https://git-lfs.github.com/spec/"
_LFS_BYTES = 1024  # a pointer is smaller


class Decoded(NamedTuple):
    text: str
    guess: str = ""  # such as "Korean (cp949)", where a code page other than the Western one was inferred


def check_file(path: Path, limit: int) -> None:
    """Refuse what is not a plain file of at most `limit` bytes. Every reader starts here."""
    note_read(path)
    try:
        if not path.exists():
            beside = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = suggestion(path.name, beside)
            cure = hint if hint.startswith("Did") else "Check its name and folder."
            raise InputError(f"{path}: there is no such file. {cure}")
        if not path.is_file():
            raise InputError(f"{path}: this is a folder or a device. Name a file.")
        size = path.stat().st_size
        if 0 < size < _LFS_BYTES and path.read_bytes().removeprefix(codecs.BOM_UTF8).startswith(_LFS_POINTER):
            raise InputError(
                f"{path}: this is a Git LFS pointer, not the file. Run `git lfs pull` in its repository."
            )
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: the file cannot be opened ({error}). Check its name and rights.") from None
    if size > limit:
        raise InputError(
            f"{path}: the file has {size / MEGABYTE:,.0f} MB; the limit is {limit // MEGABYTE:,} MB. "
            "Export only what the study needs."
        )


def read_bytes(path: Path, limit: int) -> bytes:
    check_file(path, limit)
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: the file cannot be read ({error.strerror}). Check its rights.") from None


def read_text(path: Path, limit: int) -> str:
    return decode(read_bytes(path, limit), path).text


def decode(data: bytes, path: Path, encoding: str | None = None, names: Collection[str] = ()) -> Decoded:
    """The text with plain line ends: by its byte-order mark, in `encoding`, in UTF-8, or in a code page.

    `names` are words that the text may hold, which tell its code page.
    """
    with at_place(str(path)):
        stated = encoding and code_pages.codec_named(encoding)
    encoding, guess = _marked_encoding(data) or stated, ""
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            cure = "Correct `encoding`." if encoding == stated else "The file is damaged; save it again."
            raise InputError(f"{path}: byte {error.start} is not valid {encoding}. {cure}") from None
        text, guess = _unstated(data, names)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Export it again as text.")
    return Decoded(text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a"), guess)


def _unstated(data: bytes, names: Collection[str]) -> Decoded:
    if _is_mostly_utf8(data):
        return Decoded(_mixed_text(data))
    page = code_pages.likeliest(data, names)
    guess = "" if page == code_pages.WESTERN else f"{code_pages.LANGUAGES[page]} ({page})"
    return Decoded(data.decode(page, errors="replace"), guess)


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether the letters outside ASCII that are sound UTF-8 are no fewer than the bytes that are not."""
    # Western pairs such as "Ø±" and "ß“" are sound UTF-8 by chance, for Arabic and N'Ko.
    sound = re.sub("[\u0600-\u07ff]", "", data.decode(errors="ignore"))
    return len(sound) - len(sound.encode("ascii", errors="ignore")) >= len(data) - len(sound.encode())


def _mixed_text(data: bytes) -> str:
    """UTF-8 into which a few Windows-1252 letters were pasted."""
    strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
    return data.decode(errors="surrogateescape").translate(strays)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Latin text in UTF-16 has a zero in every other byte.
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
