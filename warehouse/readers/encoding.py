"""Any text file to UTF-8 with plain line ends."""

# ruff: noqa: RUF001

import codecs
import re
import unicodedata
from dataclasses import replace
from pathlib import Path

from lpf_core.errors import InputError
from warehouse.readers.sources import Source, scratch_file

_BLOCK = 1 << 20
_MAX_LINE = 16 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp850", "mac_roman")
_OTHER_PAGES = ("cp1251", "gb18030", "cp932", "cp949", "big5", "cp1253", "cp1255", "cp1256", "cp874")
_SIGNS = "€£¥$§°®™©±×–—’‘“”„«»…·\xa0"
_CONTROL = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1e]")


def as_utf8(source: Source, given: str | None, scratch: Path) -> tuple[Source, str]:
    """The file itself where it is clean, else a copy; and the encoding, in words for the report."""
    with source.path.open("rb") as file:
        head = file.read(4096)
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    encoding = marked or given or _unmarked_utf16(head) or "utf-8"
    words = f"{encoding.removesuffix('-sig')}{' with a byte-order mark' if marked else ''}"
    try:
        if encoding == "utf-8" and _is_clean(source):
            return source, words
        return _recoded(source, encoding, scratch), words
    except UnicodeError:
        if encoding != "utf-8" or given:
            raise _undecodable(source, encoding) from None
    encoding, example = _code_page(source)
    try:
        return _recoded(source, encoding, scratch), f"{encoding}, a guess; if {example!r} looks wrong, give --encoding"
    except UnicodeError:
        raise _undecodable(source, encoding) from None


def _unmarked_utf16(head: bytes) -> str | None:
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_clean(source: Source) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with source.path.open("rb") as file:
        while block := file.read(_BLOCK):
            block += file.read(1) if block.endswith(b"\r") else b""
            lone_return = b"\r" in block and block.count(b"\r") != block.count(b"\r\n")
            if lone_return or b"\0" in block or b"\x1a" in block or (b"\n" not in block and len(block) >= _BLOCK):
                return False
            if not block.isascii() or decoder.getstate()[0]:
                decoder.decode(block)
    decoder.decode(b"", final=True)
    return True


def _recoded(source: Source, encoding: str, scratch: Path) -> Source:
    path = scratch_file(scratch)
    line = 1
    unbroken = 0
    with source.path.open(encoding=encoding) as text, path.open("w", encoding="utf-8", newline="") as copy:
        while block := text.read(_BLOCK):
            unbroken = 0 if "\n" in block else unbroken + len(block)
            if unbroken > _MAX_LINE and source.kind == "text":
                raise InputError(
                    f"{source.name}, row {line}: the line is longer than the limit of 16 MiB. Is this a table?"
                )
            if "\0" in block and (junk := _CONTROL.search(block) or re.search("\0{512}|[0-9]\0+[0-9]", block)):
                raise _binary(source, line + block.count("\n", 0, junk.start()))
            line += block.count("\n")
            copy.write(block.replace("\0", "").replace("\x1a", "").replace("\ufeff", ""))
    return replace(source, path=path)


def _binary(source: Source, line: int) -> InputError:
    return InputError(
        f"{source.name}, row {line}: this is not text. The file is damaged or of an unknown kind; export it again."
    )


def _undecodable(source: Source, encoding: str) -> InputError:
    with source.path.open(encoding=encoding, errors="replace") as text:
        try:
            line = next(
                (n for n, part in enumerate(iter(lambda: text.readline(_MAX_LINE), ""), 1) if "\ufffd" in part), 1
            )
        except UnicodeError:  # UTF-16 without its mark
            line = 1
    return InputError(
        f"{source.name}, row {line}: the text is not valid {encoding.removesuffix('-sig')}. "
        "The file is damaged or mixes "
        "encodings: save it again as UTF-8, or give the right --encoding."
    )


def _foreign_fields(source: Source) -> list[bytes]:
    """Distinct fields that are not ASCII. Figures and dates would only drown the evidence."""
    fields: dict[bytes, None] = {}
    line = 1
    with source.path.open("rb") as file:
        while len(fields) < 2000 and (block := file.read(_BLOCK) + file.readline(_BLOCK)):
            if junk := _CONTROL.search(block.decode("latin-1")):
                raise _binary(source, line + block.count(b"\n", 0, junk.start()))
            line += block.count(b"\n")
            if not block.isascii():
                fields |= dict.fromkeys(
                    field[:300] for field in re.split(rb'[,;\t\r\n"]', block) if not field.isascii()
                )
    return list(fields)[:2000]


def _decoded(sample: bytes, encoding: str) -> str | None:
    try:
        return sample.decode(encoding)
    except UnicodeError:
        return None


def _oddities(text: str) -> int:
    """How much is unlike words in a Latin script: odd signs, runs of accents, a capital after a small letter."""
    odd = sum(not c.isascii() and c not in _SIGNS and not unicodedata.name(c, "").startswith("LATIN") for c in text)
    harmless = len(re.findall(r"(?<![^\W\d_])µ|(?<=[mNn\d])[²³ºª]|(?<![^\W\d_])[¼½¾](?![^\W\d_])", text))
    runs = len(re.findall(r"[^\x00-\xbf€–—]{4,}|[a-z][À-ÞŠŒŽ]|Ÿ|[^\W\d_][£¥§°©±„…“][^\W\d_]|ƒ", text))
    return odd - harmless + runs


def _code_page(source: Source) -> tuple[str, str]:
    fields = _foreign_fields(source)
    if sum(_decoded(field, "utf-8") is not None for field in fields) >= len(fields) / 2:
        raise _undecodable(source, "utf-8")
    sample = b"\n".join(fields)
    example = max(fields[:20], key=lambda field: sum(byte > 127 for byte in field))
    latin = {page: _oddities(text) for page in _LATIN_PAGES if (text := _decoded(sample, page))}
    best = min(latin, key=latin.__getitem__)
    within_words = len(re.findall(rb"[\x80-\xff]{3}", sample)) <= len(fields) / 4
    if within_words and latin[best] <= len(fields) / 10:
        return best, example.decode(best)[:40]

    from charset_normalizer import from_bytes

    matches = sorted(from_bytes(sample, cp_isolation=list(_OTHER_PAGES)), key=lambda match: -match.coherence)
    if matches and matches[0].coherence >= 0.25 + (matches[1].coherence if len(matches) > 1 else 0):
        return matches[0].encoding, example.decode(matches[0].encoding, "replace")[:40]
    pages = dict.fromkeys([*(match.encoding for match in matches), *_OTHER_PAGES[:4], "cp1252"])
    choices = ", ".join(f"{page} reads {text[:20]!r}" for page in pages if (text := _decoded(example, page)))
    raise InputError(
        f"{source.name} is not UTF-8, and its code page is unclear: {choices}. Give the right one with --encoding."
    )
