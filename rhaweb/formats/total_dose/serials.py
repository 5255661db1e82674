"""Serial numbers, alone and in lists such as "774 to 777, and 779"."""

import re
from collections.abc import Iterable, Iterator, Sequence

from analysis.tid.evidence import CONTROL
from rhaweb.formats import limits
from rhaweb.formats.cells import Cell, text_of
from rhaweb.formats.numbers import plain_signs
from rhaweb.formats.total_dose.vocabulary import bias_of

_PREFIX = r"(?:(?:serial(?: numbers?| nos?\.?)?|s/?n|dut|device|unit|sample)s?[ _:#.-]*|(?:#|n[°º]|no\.) ?)"
_PREFIXED = re.compile(rf"(?<![a-z\d]){_PREFIX}([a-z]{{0,3}}-?\d[a-z\d-]*)(?![\w.])", re.I)
_SERIAL_LIKE = re.compile(rf"{_PREFIX}?[a-z]{{0,6}}[-_]?\d[\w-]*", re.I)
_NUMBERED = re.compile(r"(.*?)(\d{1,15})")
_WITH_BIAS = re.compile(r"(.*?\d[a-z]?) ?[-_ (]+([a-z][a-z -]*)\)?", re.I)
_BRACKETED = re.compile(r"(.+?) ?[(\[]([^()\[\]]{1,40})[)\]]")
_GROUP_NAME = re.compile(r"(?:(?:un)?bias(?:ed)?|mode|group|on|off|static|dynamic)(?![a-z]{2}).*|[\d.]+ ?V", re.I)
_NAMED_CONTROL = re.compile(r"(?:control|ctrl|ref(?:erence)?)(?:[ _#-]*\d+)?", re.I)
_MOST_NAMED = 20
_ITEM = r"[a-z]{0,3}\d++[a-z]?"
_LIST = rf"{_ITEM}(?:(?:, and |,? ?& ?|, ?| and | ?- ?| to | through ){_ITEM})*+"
_SENTENCE = re.compile(
    rf"(?:(?<![\w.]){_PREFIX}|(?:(?<=biased)|(?<=controls)|(?<=control))[,;]?(?: and| while)? )({_LIST}),?"
    r"(?: (?:were|was|are|is|served|remained))?(?: used| kept| left| irradiated| held)?(?: as)?"
    r"(?: an?| the)? (un-?biased|biased|controls?|references?|grounded|unpowered|not irradiated)",
    re.I,
)


def is_serial_like(cell: Cell) -> bool:
    text = text_of(cell)
    return len(text) < 40 and bool(_SERIAL_LIKE.fullmatch(split_bias(text)[0]) or _NAMED_CONTROL.fullmatch(text))


def split_serial(text: str) -> tuple[str, str]:
    """The serial in a title such as "S/N 057 biased", and the rest of the title."""
    found = list(_PREFIXED.finditer(text[:300]))
    return (found[0][1], text.replace(found[0][0], " ", 1)) if len(found) == 1 else ("", text)


def split_bias(serial: str) -> tuple[str, str]:
    """A serial such as "067 (control)" or "REF1", as serial and bias."""
    if _NAMED_CONTROL.fullmatch(serial):
        return serial, CONTROL
    serial, bias = split_bracketed_bias(re.sub(r"^[Nn][°º] ?(?=\w)", "", serial))
    found = _WITH_BIAS.fullmatch(serial) if len(serial) <= limits.NAME_LENGTH and not bias else None
    return (found[1], bias) if found and (bias := bias_of(found[2])) else (serial, bias)


def split_bracketed_bias(text: str) -> tuple[str, str]:
    """A label such as "7 (Bias1)" or "Average (OFF)", as name and bias."""
    found = _BRACKETED.fullmatch(text) if len(text) <= limits.NAME_LENGTH else None
    bias = found and (bias_of(found[2]) or (found[2] if _GROUP_NAME.fullmatch(found[2]) else ""))
    return (found[1], bias) if found and bias else (text, "")


def is_list_of_serials(text: str) -> bool:
    """Unlike the number of a document, which may follow "Ref:" too."""
    return not re.search(r"[a-z]/[a-z]{2}|/.*/.*/|\d/[a-z]|:", text, re.I) and any(map(str.isdigit, text))


def biases_in_prose(text: str) -> Iterator[tuple[str, str]]:
    """(bias, list of serials) for each clause such as "serial numbers 5 to 9 were unbiased"."""
    for found in _SENTENCE.finditer(plain_signs(text)):
        yield bias_of(found[2]), found[1]


def serials_named(listing: str, serials: Iterable[str]) -> set[str]:
    """Those of `serials` that a list names. 57, 057 and SN57 are one unit, unless one is written exactly."""
    known = set(serials)
    text = re.sub(
        r"\([^()]*\)", lambda remark: remark[0][1:-1] if "," in remark[0] else " ", plain_signs(listing[:5000])
    )
    text = re.sub(r" ?(?:\b(?:to|through|thru)\b|\.{2,3}|…|~) ?| - ", "~", text, flags=re.I)
    text = re.sub(rf"(?<![\w-]){_PREFIX}(?<=[ :#])", " ", text, flags=re.I)
    named = set()
    for item in filter(None, re.split(r"[,;&+/ ]+", text.rstrip("."))):
        if item in known:
            named.add(item)
            continue
        pieces = item.split("~") if "~" in item else item.split("-")
        middle = len(pieces) // 2
        ends = (item, item) if len(pieces) % 2 else ("-".join(pieces[:middle]), "-".join(pieces[middle:]))
        (prefix, first), (other_prefix, last) = map(_numbered, ends)
        if first is None or last is None or other_prefix not in (prefix, ""):
            named.update(serial for serial in known if serial.casefold() == item.casefold())
            continue
        if last < first:
            last = int(str(first)[: -len(str(last))] + str(last))
        for serial in known:
            own_prefix, number = _numbered(serial)
            if own_prefix == prefix and number is not None and first <= number <= last:
                named.add(serial)
    return named


def some_serials(serials: Sequence[str]) -> str:
    """For a message."""
    more = len(serials) - _MOST_NAMED
    return ", ".join(serials[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def _numbered(serial: str) -> tuple[str, int | None]:
    found = _NUMBERED.fullmatch(serial) if len(serial) <= limits.NAME_LENGTH else None
    if not found:
        return serial, None
    return re.sub(f"^{_PREFIX}", "", found[1].lower()), int(found[2])
