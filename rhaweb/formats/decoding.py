"""Bytes to text."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress

from charset_normalizer import from_bytes

from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.problems import BadCell, Question, asking, quoted

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp932": "Japanese",
    "gb18030": "Simplified Chinese",
    "cp950": "Traditional Chinese",
    "cp949": "Korean",
    "cp850": "DOS",
    "mac_roman": "Macintosh",
}
_NOT_CHARACTER_SETS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined", "utf-7"}
# These signs have the same bytes in the European and Cyrillic Windows code pages.
_WORD_IN_DOUBT = re.compile(r"\w{0,20}[^\x00-\x7f\xa0µ°±–—‘’“”•…®©§·™]\w{0,20}")
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0µ°±–—]{3}|[\ufffdƒ‚„†‡ˆ‰‹›˜¤¦¨¬¯¸¶]")
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def decode(content: bytes, encoding: str, diagnostics: Diagnostics) -> str:
    """`encoding` is the user's answer, and is used only where the bytes are not Unicode."""
    if marked := _unicode_form(content):
        try:
            return content.decode(marked)
        except UnicodeError:
            raise BadCell(
                f"The file starts as {marked.removesuffix('-sig')} text, but is damaged or cut off."
            ) from None
    if len(_BINARY.findall(content[:4096])) > max(3, len(content[:4096]) // 50):
        raise BadCell("The file is not CSV, TSV, XLSX, XLS, ODS or PDF, or it is damaged.")
    try:
        return content.decode()
    except UnicodeError:
        return _as_answered(content, encoding) if encoding else _as_code_page(content, diagnostics)


def _unicode_form(content: bytes) -> str:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    even, odd = content[0:2000:2], content[1:2000:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return name
    return ""


def is_encoding(name: str) -> bool:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return False
    return codecs.lookup(name).name not in _NOT_CHARACTER_SETS


def _as_answered(content: bytes, encoding: str) -> str:
    if is_encoding(encoding):
        with suppress(ValueError):
            return content.decode(encoding)
    raise asking(
        "encoding", f"The file cannot be read as {quoted(encoding)}. Which encoding is it?", _CODE_PAGES.items()
    )


def _as_code_page(content: bytes, diagnostics: Diagnostics) -> str:
    """Western European, with a question wherever another code page would give other letters."""
    as_unicode = content.decode(errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", as_unicode[:1_000_000])) > as_unicode.count("\ufffd"):
        row = as_unicode.count("\n", 0, as_unicode.index("\ufffd")) + 1
        raise asking(
            "encoding", f"The file is UTF-8 but for a damaged letter in row {row}. Fix it, or name its encoding."
        )
    text = content.decode("cp1252", errors="replace")
    unusual = "\n".join(line for line in text.splitlines() if not line.isascii())[:100_000]
    if word := _WORD_IN_DOUBT.search(unusual):
        looks_foreign = _NOT_WESTERN.search(unusual) is not None
        guess = from_bytes(content[:100_000], cp_isolation=list(_CODE_PAGES)).best() if looks_foreign else None
        choices = sorted(_CODE_PAGES.items(), key=lambda choice: not guess or choice[0] != guess.encoding)
        message = f"The file is not Unicode, and as Western European (cp1252) it gives {quoted(word[0])}."
        question = Question(
            option="encoding", message=f"{message} Which encoding is it?", choices=tuple(choices), required=False
        )
        diagnostics.warn("encoding_assumed", f"{message} If that is wrong, choose its text encoding.")
        diagnostics.open_questions.append(question)
        if looks_foreign:
            diagnostics.garbled = question
    return text


def refuse_garbled(texts: Iterable[str], diagnostics: Diagnostics) -> None:
    """A wrong code page does no harm in a comment. It blocks reading only where it reaches text that is kept."""
    if (question := diagnostics.garbled) and any(map(_WORD_IN_DOUBT.search, texts)):
        diagnostics.open_questions.remove(question)
        diagnostics.reject(None, asking(question.option, question.message, question.choices))
