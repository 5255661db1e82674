"""The labels of rows and columns that are not of a unit: limits, and the lab's own statistics."""

import re
from functools import lru_cache
from typing import NamedTuple

from rhaweb.formats.cells import Cell
from rhaweb.formats.doses import without_dose_unit
from rhaweb.formats.marks import LIMIT_ROLES
from rhaweb.formats.total_dose.serials import split_bracketed_bias
from rhaweb.formats.total_dose.steps import AFTER, split_step
from rhaweb.formats.total_dose.vocabulary import bias_of
from rhaweb.formats.units import split_unit

_LOW = {"min", "minimum", "lower", "low", "lo", "lsl", "ll", "llim", "lolim", "lolimit", "lowlimit", "minlimit"}
_HIGH = {"max", "maximum", "upper", "high", "hi", "usl", "ul", "ulim", "hilim", "hilimit", "highlimit", "maxlimit"}
_SPECIFIED = {"spec", "specs", "specification", "specified", "limit", "limits", "lim", "datasheet"}
_SPECIFIED |= {"specifications"}
_MEASURED = {"measured", "observed", "value", "reading"}
_STATISTICS = {
    "tolerance": {"ktl", "tolerance", "tol", "ps", "utl", "ltl"},
    "sd": {"sd", "std", "stdev", "stddev", "stdv", "sdev", "dev", "deviation", "sigma", "σ"},
    "mean": {"mean", "average", "avg", "ave"},
    "median": {"median"},
    "other": {"count", "range", "variance", "cpk", "cp", "statistics", "stats", "factor", "total", "totals"},
}
_FILLER = {"of", "the", "all", "units", "samples", "parts", "devices", "lot"}
_FILLER |= {"test", "group", "standard", "st", "p"}
_FILLER |= {"irradiated", "bound", "x", "s", "k", "n", "c", "cl", "at", "plus", "minus", "one", "sided", "allowed"}
_FILLER |= {"delta", "shift", "change", "drift", "pre", "post", "rad", "initial"}
_SURE = {"mean", "average", "avg", "stdev", "stddev", "deviation", "median", "ktl", "tolerance", "sigma"}
_SURE |= {"min", "max", "minimum", "maximum", "spec", "specification", "limit", "limits", "statistics"}
_UNSURE = {"low", "lo", "ll", "lower", "high", "hi", "ul", "upper", "cp", "dev", "ps", "range", "count"}
_SHIFTS = {"delta", "shift", "change", "drift"}
_TELLING = _LOW | _HIGH | _SPECIFIED | set().union(*_STATISTICS.values())
_WORDY = re.compile(r"[^\W\d]|/").search
_LEVEL = re.compile(r"(\d\d(?:\.\d+)?) ?%? ?/ ?[a-z]{0,2}(\d\d(?:\.\d+)?)")
_SIGMAS = re.compile(r"([+-]|plus|minus) ?(\d(?:\.\d+)?) ?[x*]? ?(?:s|σ)")


class StatedLabel(NamedTuple):
    """`kind` is one of LIMIT_ROLES, a statistic, or "other" for what is neither read nor checked.

    A `bare` Min or Max may be a limit or a statistic: only its numbers can tell.
    A tolerance limit has a `level` (probability, confidence) or a number of `sigmas`.
    """

    kind: str
    label: str
    bias: str = ""
    step: str = ""
    unit: str = ""
    bare: bool = False
    level: tuple[float, float] | None = None
    sigmas: float | None = None

    @property
    def is_unsure(self) -> bool:
        """A word such as High or LL, which could as well be a bias, a lot or a serial."""
        return self.label.lower() in _UNSURE


def stated_label(cell: Cell, loosely: bool = False) -> StatedLabel | None:
    """Every word must be one that such labels use, so that "Max frequency" stays a parameter.

    `loosely` is for a column of serials, where one telling word is enough.
    """
    return _label(cell, loosely) if isinstance(cell, str) and len(cell) < 100 and _WORDY(cell) else None


def limit_side(cell: Cell) -> str:
    label = stated_label(cell)
    return label.kind if label and label.kind in LIMIT_ROLES else ""


@lru_cache(maxsize=4096)
def _label(label: str, loosely: bool) -> StatedLabel | None:
    name, group = split_bracketed_bias(label)
    if group and name in ("s", "σ"):
        return StatedLabel("sd", label, group)
    name, unit = split_unit(name)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=pec)(?=M)", " ", name)
    step, rest = split_step(spaced)
    text = re.sub(r"\bun-(?=biased)", "un", without_dose_unit(rest).lower().replace("−", "-"))
    words = set(re.findall(r"[^\W\d_]+", text))
    biases = {word for word in words if bias_of(word)} - {"bias"}
    level, sigmas = _LEVEL.search(text), _SIGMAS.search(text)
    if not _is_a_label(text, words - biases, loosely):
        return None
    kind = _kind(words, bool(level or sigmas))
    if words & {"pre", "initial"} and not step:
        step = "0"
    return StatedLabel(
        kind=kind,
        label=label,
        bias=bias_of(min(biases)) if biases else group,
        step="" if step == AFTER else step,
        unit=unit,
        bare=kind in ("min", "max") and not step and words - _MEASURED <= {"min", "max", "minimum", "maximum"},
        level=(float(level[1]) / 100, float(level[2]) / 100) if level else None,
        sigmas=float(sigmas[2]) if sigmas else None,
    )


def _is_a_label(text: str, words: set[str], loosely: bool) -> bool:
    if words - _TELLING - _FILLER - _MEASURED and not (loosely and words & _SURE):
        return False
    if _LEVEL.search(text) or _SIGMAS.search(text):
        # Among serials, 12/34 is one more.
        return not loosely or bool(re.search(r"[^\W\d]|%", text))
    return bool(words & _TELLING) and not (re.search(r"\d", text) and len(re.findall(r"[^\W\d_]+", text)) < 2)


def _kind(words: set[str], has_level: bool) -> str:
    if words & _SHIFTS:
        return "other"
    if has_level:
        return "tolerance"
    for kind, names in _STATISTICS.items():
        if words & names:
            return kind
    if bool(words & _LOW) == bool(words & _HIGH):
        return "limit"
    of_a_group = any(map(bias_of, words)) or words & {"measured", "observed"}
    if of_a_group and not words & _SPECIFIED:
        return "lowest" if words & _LOW else "highest"
    return "min" if words & _LOW else "max"
