"""Finding a text file's encoding."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from . import limits
from .source import Source

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CHUNK = 1 << 20
_SAMPLE = 1 << 16
_ENDING = 300
_NO_WORD = "[а-яёіїє][А-ЯЁІЇЄ]|[a-z][А-я]|[А-я][a-z]"
# A code page is believed if nearly all the characters that it gives are common in its script.
_SCRIPTS = {
    "cp932": "[\u3041-\u30ff\u4e00-\u9fff\uff01-\uff5e]",
    "cp1251": "[А-яЁёІіЇїЄє№°]",
    "gb2312": "[\u3000-\u303f\u4e00-\u9fff\uff01-\uff5e]",
}


def _as_western(error: Any) -> tuple[str, int]:
    """Stray bytes are nearly always Western letters, typed in by another program."""
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("fourierdeconv.western", _as_western)


def find_encoding(source: Source) -> str:
    """What a byte-order mark says; else UTF-16 or UTF-8 if the bytes fit; else the likeliest code page."""
    for mark, encoding in _MARKS.items():
        if source.head.startswith(mark):
            return encoding
    even, odd = (source.head[start::2].count(0) for start in (0, 1))
    if max(even, odd) > len(source.head) / 4 and min(even, odd) < len(source.head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    words = _words_beyond_ascii(source)
    as_utf8 = [word.decode("utf-8", "replace") for word in words.split()]
    if sum("\ufffd" in word for word in as_utf8) <= len(as_utf8) / 4:
        return "utf-8"
    whole = "".join(as_utf8)
    if len(re.findall("[^\0-\x7f\ufffd]", whole)) >= 3 * whole.count("\ufffd"):  # a stray byte within a word
        return "utf-8"
    high = sum(byte > 127 for byte in words)
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{2,}", words)))
    if in_runs > 0.5 * high:  # Western text has its accents one at a time
        for encoding, script in _SCRIPTS.items():
            with suppress(UnicodeDecodeError):
                text = words.decode(encoding)
                is_common = len(re.findall(script, text)) > 0.8 * len(re.findall("[^\0-\x7f]", text))
                if is_common and not re.search(_NO_WORD, text):
                    return encoding
    return "cp1252"


def _words_beyond_ascii(source: Source) -> bytes:
    found = b""
    source.handle.seek(0)
    while len(found) < _SAMPLE and (chunk := source.handle.read(_CHUNK)):
        if not chunk.isascii():
            chunk += source.handle.readline(_CHUNK)  # so as not to cut a character in two
            found += b" ".join(word for word in chunk.split() if not word.isascii()) + b" "
    return found


def looks_like_text(source: Source, encoding: str) -> bool:
    """Some programs pad a field of the header with zero bytes. Such a file still ends in lines of text."""
    text = source.head.decode(encoding, "replace").rstrip("\0")
    ending = source.take(max(0, source.size - _ENDING), min(source.size, _ENDING)).rstrip(b"\0\x1a")
    ending = ending.replace(b"\0", b"") if encoding.startswith(("utf-16", "utf-32")) else ending
    if re.search(rb"\n[ -~\t]*\d[ -~\t]*\r?\n[ -~\t\r\n]+\Z", ending):
        text = text.replace("\0", "")
    return len(re.findall("[\0-\x08\x0e-\x19\x1b-\x1f]", text)) <= len(text) / 100


def line_from(text: IO[str], begun: int = 0) -> str:
    """The rest of a line of which so many characters were read. One beyond the limit is refused unparsed."""
    most = limits.MAX_LINE_CHARACTERS
    rest = text.readline(max(most - begun, 0) + 1)
    if begun + len(rest) - rest.endswith("\n") > most:
        raise limits.TooLarge(f"one of its lines is longer than {most:,} characters")
    return rest


def lines_of(text: IO[str]) -> Iterator[str]:
    return iter(lambda: line_from(text), "")


@contextmanager
def decoded(source: Source, encoding: str) -> Iterator[IO[str]]:
    """The file as text from its start, with every kind of line end as a newline. The file stays open."""
    source.handle.seek(0)
    text = io.TextIOWrapper(source.handle, encoding, errors="fourierdeconv.western")
    try:
        yield text
    finally:
        text.detach()
