"""Which Windows code page a text is in, where it is not Unicode."""

import codecs
import re
from collections.abc import Collection
from itertools import islice

from compliant.errors import InputError

WESTERN = "cp1252"
LANGUAGES = {
    WESTERN: "Western",
    "cp949": "Korean",
    "cp932": "Japanese",
    "gbk": "simplified Chinese",
    "cp950": "traditional Chinese",
    "cp1251": "Cyrillic",
    "cp1250": "Central European",
}
# Windows writes these supersets under the standards' names.
_WINDOWS = {"euc_kr": "cp949", "shift_jis": "cp932", "gb2312": "gbk", "big5": "cp950"}
_DETECTED = (WESTERN, "cp949", "cp932", "gb18030", "big5hkscs", "cp1251")
_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]*")
_NOT_WESTERN = re.compile(r"[^\x00-\x7fÀ-ÿŒœŠšŽž\xa0µ°±²³¼½ºª§©®™€£·•…–—‘’“”„«»¿¡´]|[^\x00-\x7f\xa0–—…•]{3}")


def codec_named(encoding: str) -> str:
    """Python's name for an encoding that a user or a file states."""
    try:
        name = codecs.lookup(re.sub(r"(?i)^(?:windows|cp|ms)?[-_ ]?(?=\d+$)", "cp", encoding.strip())).name
        if name.startswith(("utf-16", "utf-32")) or rb"\u0041+A-".decode(name) == r"\u0041+A-":
            return _WINDOWS.get(name, name)
    except (LookupError, ValueError):
        pass
    pages = ", ".join(f'"{page}" ({language})' for page, language in LANGUAGES.items())
    raise InputError(f'the encoding "{encoding[:40]}" is not known. Write "utf-8" or one of {pages}.')


def likeliest(data: bytes, names: Collection[str]) -> str:
    """The code page that spells most of `names`; else Western if it looks so; else chardet's choice."""
    lines = (line for line in data.splitlines() if not line.isascii())
    words = dict.fromkeys(word for line in islice(lines, 5000) for word in _WORD.findall(line[:100_000]))
    sample = b" ".join(words)
    readings = {page: text for page in LANGUAGES if (text := _decoded(sample, page))}
    foreign = {word for name in names for word in re.findall(r"\w+", name.casefold()) if not word.isascii()}
    spelt = {page: sum(map(text.casefold().__contains__, foreign)) for page, text in readings.items()}
    if any(spelt.values()):
        return max(spelt, key=spelt.__getitem__)
    if not _NOT_WESTERN.search(sample.decode(WESTERN, errors="replace")):
        return WESTERN
    import chardet

    guesses = chardet.detect_all(sample, ignore_threshold=True, include_encodings=_DETECTED)
    detected = (codec_named(guess["encoding"] or WESTERN) for guess in guesses)
    pages = ({"gb18030": "gbk", "big5hkscs": "cp950"}.get(name, name) for name in detected)
    fitting = [page for page in pages if page in readings]
    return min(fitting, key=lambda page: _is_unusual(readings[page], page), default=WESTERN)


def _is_unusual(text: str, page: str) -> bool:
    """Whether a text that was read as Korean is unlikely to be Korean.

    Nearly any bytes can be read as Korean, but then as rare syllables or Chinese characters.
    """
    if page != "cp949":
        return False
    rare = text.encode("euc_kr", errors="replace") != text.encode(page)
    return rare or re.search("[\u4e00-\u9fff]", text) is not None


def _decoded(data: bytes, page: str) -> str | None:
    try:
        return data.decode(page)
    except UnicodeDecodeError:
        return None
