"""Users' files as bytes and as text: the one place that opens and decodes them."""

from __future__ import annotations

import codecs
import io
import math
import re
from pathlib import Path

from faultloc.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# A code page is a candidate for unmarked text if it makes a word of its own script.
# A header in Latin letters may have Cyrillic only in its units and phases.
_CYRILLIC = r"[А-яЁё]{3}|\b[А-Я]{2}\b|(?<=[,(\[ /])[кмК]?[ВА](?= *[,)\]/])|(?<=\b[UI])[авсжзкАВС]{1,2}\b"
# Other scripts read as Cyrillic change case in the middle of words. Real words, and units, do not.
_CYRILLIC_WORD = re.compile(r"(?<![^\W\d_])[UI]?(?:[А-ЯЁ]+|[А-ЯЁ]?[а-яё]+|[км][ВА])(?![^\W\d_])|№")
_CHINESE = r"[\u4e00-\u9fff]{2}|[A-Z]相"
_WORDS = {
    "cp1251": _CYRILLIC,
    "cp866": _CYRILLIC,
    "gb18030": _CHINESE,
    "big5hkscs": _CHINESE,
    "cp932": r"[\u3040-\u30ff\u4e00-\u9fff]{2}|[A-Z]相",
    "cp949": r"[\uac00-\ud7a3]{2}|[A-Z]상",
    "cp1252": r"[A-Za-z][À-ÿ]{1,2}[A-Za-z]",
}
# These pages give nearly every pair of bytes a meaning, so they are judged by their everyday characters.
_EVERYDAY_PART = {"gb18030": "gb2312", "big5hkscs": "big5", "cp949": "euc_kr"}
# Each standard keeps its common characters together. A shorter list fits less often by chance, so it leads.
_COMMON_LEAD_BYTES = {
    "cp949": range(0xB0, 0xC9),
    "cp932": range(0x81, 0x99),
    "gb18030": range(0xB0, 0xD8),
    "big5hkscs": range(0xA4, 0xC7),
}
_LEAST_COMMON_SHARE = 0.5
_USUAL_CODE_PAGE = "cp1252"
_SNIFFED_BYTES = 1 << 16
# Recorders cut names to a count of bytes, which can split a character. More damage means the wrong page.
_MOST_BROKEN_SHARE = 0.1

# Waveforms pack to between a half and a tenth, and rows of idle status bits to a fortieth. What packs
# tighter is filler that would take the machine's memory, unless it is too small to matter.
_MOST_PACKING = 50
_HARMLESS_BYTES = 32_000_000
_GZIP_MARK = b"\x1f\x8b\x08"


def read_bytes(path: Path, limit_bytes: int, error: type[InputError]) -> bytes:
    """The file's content. One that is missing or over the limit raises `error`."""
    try:
        if path.is_dir():
            raise error(f"{path}: this is a folder. Name a file in it.")
        if path.stat().st_size <= limit_bytes:
            with path.open("rb") as file:
                # A pipe states no size, so the read has a bound too.
                content = file.read() if path.is_file() else file.read(limit_bytes + 1)
            if len(content) <= limit_bytes:
                return content
    except OSError as cause:
        raise error(f"{path}: {cause.strerror}. Check the file's name and permissions.") from None
    raise error(
        f"{path}: larger than the limit of {limit_bytes / 1e6:g} MB. Check that it is the right file."
    )


def unpacked_limit(packed_bytes: int, limit_bytes: int) -> int:
    """The most that so many bytes may unpack to."""
    return min(limit_bytes, max(_HARMLESS_BYTES, _MOST_PACKING * packed_bytes))


def check_unpacked(
    name: str, packed_bytes: int, unpacked_bytes: int, limit_bytes: int, error: type[InputError]
) -> None:
    if unpacked_bytes > (most := unpacked_limit(packed_bytes, limit_bytes)):
        remedy = "Export less." if most == limit_bytes else "If it is genuine, give it uncompressed."
        raise error(f"{name}: unpacks to over the limit of {most / 1e6:.0f} MB for its size. {remedy}")


def gunzipped(name: str, content: bytes, limit_bytes: int, error: type[InputError]) -> bytes:
    """What a gzip file holds. Other content passes as it is."""
    if not content.startswith(_GZIP_MARK):
        return content
    import gzip
    import zlib

    try:
        with gzip.open(io.BytesIO(content)) as file:
            unpacked = file.read(unpacked_limit(len(content), limit_bytes) + 1)
    except (OSError, EOFError, zlib.error) as cause:
        raise error(f"{name}: cannot be unpacked ({cause}). Copy it again.") from None
    check_unpacked(name, len(content), len(unpacked), limit_bytes, error)
    return unpacked


def decode(content: bytes) -> str:
    """Text with Unix line ends, less the padding that recorders leave at the end."""
    text = content.decode(_encoding(content), "replace")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # DOS ends a text with Ctrl-Z, and what follows is whatever the disk held.
    return text.partition("\n\x1a")[0].rstrip("\0\x1a \t\n")


def _encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:64]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and head.count(0) == zeros.count(0):
            return encoding
    try:
        if not content.isascii():
            content.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(content[:_SNIFFED_BYTES])
    return "utf-8"


def _code_page(content: bytes) -> str:
    # A header is nearly all numbers, which would drown the few names that tell its language.
    fields = dict.fromkeys(field for field in re.split(rb"[,;\t\r\n]", content) if not field.isascii())
    names = b"," + b",".join(fields) + b","
    pages = [page for page, word in _WORDS.items() if _reads_as(names, page, word)]
    # The library knows prose, and takes Russian capitals and abbreviations for Chinese.
    pages = [
        page for page in pages if _CYRILLIC_WORD.sub("", names.decode(page, "replace")).isascii()
    ] or pages
    # A name or two is too little for the library to tell the East Asian pages apart.
    common = {page: _common_share(names, page) for page in _COMMON_LEAD_BYTES if page in pages}
    if wholly_common := [page for page, share in common.items() if share == 1]:
        return wholly_common[0]
    pages = [page for page in pages if common.get(page, 1) >= _LEAST_COMMON_SHARE] or pages
    if len(pages) < 2:
        return pages[0] if pages else _USUAL_CODE_PAGE
    from charset_normalizer import from_bytes

    # Its limit on disorder suits prose, and would reject a list of abbreviations in any page.
    found = from_bytes(names, cp_isolation=pages, threshold=math.inf, preemptive_behaviour=False).best()
    return found.encoding if found else pages[0]


def _common_share(names: bytes, page: str) -> float:
    """Of the characters beyond ASCII, those that the page's standard lists as in common use."""
    foreign = [character for character in names.decode(page, "ignore") if not character.isascii()]
    common = sum(character.encode(page, "replace")[0] in _COMMON_LEAD_BYTES[page] for character in foreign)
    return common / max(len(foreign), 1)


def _reads_as(names: bytes, page: str, word: str) -> bool:
    text = names.decode(_EVERYDAY_PART.get(page, page), "replace")
    foreign = sum(not character.isascii() for character in text)
    return text.count("\ufffd") <= _MOST_BROKEN_SHARE * foreign and bool(re.search(word, text))
