"""When two spellings name the same part, lot or foundry, and when a lot was made."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

from analysis.tid.evidence import LotReport

_DATE_CODE = re.compile(r"\D*(\d\d|(?:19|20)\d\d)[-/ W]*(\d\d)\D*")
_FIRST_YEAR = 1970
_LEGAL_FORM = re.compile(
    r"(?:[\s,&]+(?:inc|incorporated|corp|corporation|co|company|ltd|limited|llc|plc|gmbh|ag|s\.?a|n\.?v|b\.?v|"
    r"s\.?p\.?a|s\.?r\.?l|k\.?k)\.?)+\s*$"
)
_REVISION_WORD = re.compile(
    r"^\W*(?:(?:process|die|mask)\W*)?(?:revision|rev|version|ver|issue|[rv](?=\W*\d))[\W_]*"
)


def name_key(name: str) -> str:
    """The same for names that differ only in case, spaces or punctuation.

    A point between digits is kept: a 2.5 V regulator is not a 25 V one.
    """
    return "".join(re.findall(r"[^\W_]|(?<=\d)\.(?=\d)", name.casefold())) or name


def label_key(label: str) -> str:
    """For lots, whose punctuation counts: lot 1-12 is not lot 11-2."""
    return " ".join(label.casefold().split())


def company_key(name: str) -> str:
    """For foundries and manufacturers: `Fab A` and `FAB-A Inc.` are one."""
    bare = name_key(_LEGAL_FORM.sub("", name.casefold()))
    # In "Fab AG" the last word names the fab.
    return name_key(name) if bare in ("fab", "foundry") else bare


def revision_key(revision: str) -> str:
    """`B`, `Rev B` and `rev. b` are one, and so are `2`, `02` and `v2.0`. Revision 1-12 is not 11-2."""
    parts = re.findall(r"\d+|[^\W\d_]+|\+", _REVISION_WORD.sub("", revision.casefold()))
    bare = ".".join(part.lstrip("0") or "0" if index == 0 else part for index, part in enumerate(parts))
    return re.sub(r"(?<=\d)(\.0+)+$", "", bare) or label_key(revision)


# How each fact of a lot's origin is compared.
ORIGIN_KEYS = {
    "manufacturer": company_key,
    "process": name_key,
    "foundry": company_key,
    "process_revision": revision_key,
}


def reports_by_part(reports: Iterable[LotReport]) -> list[list[LotReport]]:
    parts: dict[str, list[LotReport]] = {}
    for report in reports:
        parts.setdefault(name_key(report.part), []).append(report)
    return list(parts.values())


def date_of_code(date_code: str) -> date | None:
    """The start of the week in a YYWW or YYYYWW date code. Letters around it are ignored."""
    match = _DATE_CODE.fullmatch(date_code.strip())
    if not match or not 1 <= int(match[2]) <= 53:
        return None
    year = int(match[1])
    if year < 100:
        year = _FIRST_YEAR + (year - _FIRST_YEAR) % 100
    return date(year, 1, 1) + timedelta(weeks=int(match[2]) - 1)
