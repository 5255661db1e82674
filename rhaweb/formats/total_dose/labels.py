"""What a header, a title or a sheet's name says about the numbers under it."""

import re

from analysis.tid.evidence import CONTROL
from rhaweb.formats.cells import Cell, text_of
from rhaweb.formats.doses import dose_unit_in, without_dose_unit
from rhaweb.formats.fluences import FLUENCE_UNIT
from rhaweb.formats.headers import squashed
from rhaweb.formats.marks import Facts
from rhaweb.formats.numbers import plain_signs
from rhaweb.formats.total_dose.serials import split_bias, split_serial
from rhaweb.formats.total_dose.steps import split_step
from rhaweb.formats.total_dose.vocabulary import bias_of
from rhaweb.formats.units import is_unit, split_unit, tidy_unit

_BIAS_INSIDE = re.compile(
    r"(?<![a-z])(un-?biased|biased|controls(?![a-z])"
    r"|control(?= (?:units|samples|parts|devices))|(?<=\()control(?=\)))"
    r"(?:[ _](?:units|samples|parts|devices|group))?",
    re.I,
)
_CHANNEL = re.compile(r"(?<![a-z])ch(?:annel|an)?(?:[ ._#]+([a-h]|\d{1,3})|(\d{1,3}))(?![a-z\d])", re.I)
_CAPTION = re.compile(
    r"^(?:(?:table|tab\.|figure|fig\.) ?[a-z]?[\d.-]+[a-z]?\b|\d+(?:\.\d+)*[.)](?= ))[ .:–—-]*|"
    r"(?:raw |test )?(?:data|results) (?:for|of) (?:the )?|\(?\b(?:continued|cont'?d|cont\.)\)?|"
    r"\b(?:versus|vs\.?|as a function of) (?:total |ionizing |ionising )*(?:dose|tid|(?:\w+ )?fluence).*$",
    re.I,
)
_BRACKET = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_EMPTY_BRACKETS = re.compile(r"[(\[][\s,;@]*[)\]]")


def facts_in(text: str) -> Facts:
    """Takes apart a label such as "Ib+ (nA) @ 10 krad" or "S/N 57, biased". What is left over is the parameter."""
    if is_unit(text) and (len(text) > 1 or text in "V%"):
        return Facts(unit=tidy_unit(text))
    name, unit = split_unit(re.sub(r" \.(?= ?[(\[])", "", text))
    step, name = split_step(name)
    serial, name = split_serial(name)
    bias = channel = ""
    if (found := _BIAS_INSIDE.search(name)) and not _BIAS_INSIDE.search(name, found.end()):
        bias, name = bias_of(found[1]), name.replace(found[0], " ", 1)
    elif (serial or step) and (bias := bias_of(name.strip(" -_,"))):
        name = ""
    elif split_bias(name)[1] == CONTROL and serial:
        bias, name = CONTROL, ""
    if (found := _CHANNEL.search(name)) and not name.replace(found[0], "").strip():
        channel, name = found[1] or found[2], ""
    if step or serial or bias:
        name = _trimmed(name)
        name, unit = (name, unit) if unit else split_unit(name)
    return Facts(name, unit, step, serial, bias, channel)


def facts_in_title(text: str) -> Facts:
    if bias := bias_of(text):
        return Facts(bias=bias)
    bare = _CAPTION.sub(" ", text[:300].lstrip("#* "))
    facts = facts_in(_trimmed(bare).rstrip("."))
    bracket = next((found for found in _BRACKET.finditer(facts.parameter) if is_unit(found[1])), None)
    if bracket and not facts.unit and bracket.start():
        # What follows the unit tells conditions apart, unless it only speaks of the doses.
        name, rest = facts.parameter[: bracket.start()], facts.parameter[bracket.end() :]
        name = _trimmed(name if re.search(r"(?i)dose|tid|rad", rest) else f"{name} {_trimmed(rest)}")
        facts = facts._replace(parameter=name, unit=tidy_unit(bracket[1]))
    elif dose_unit_in(facts.parameter):
        name, unit = split_unit(_trimmed(without_dose_unit(facts.parameter)))
        facts = facts._replace(parameter=name, unit=facts.unit or unit)
    return facts


def is_caption(text: str) -> bool:
    return _CAPTION.match(text) is not None


def is_unit_note(cell: Cell) -> bool:
    """A header cell that only gives the unit of the cell above it."""
    text = text_of(cell)
    if re.fullmatch(
        rf"[(\[]?(?:[x×]? ?(?:1e\+?|10\^)\d+ ?(?=\S+[)\]]))?{FLUENCE_UNIT}[)\]]?", plain_signs(text), re.I
    ):
        return True
    return is_unit(text) or (bool(dose_unit_in(text) or "rad" in text) and not squashed(without_dose_unit(text)))


def _trimmed(name: str) -> str:
    """Drops the punctuation that joined a name to something else. The sign of "Ib-" and "-PSRR" stays."""
    name = " ".join(_EMPTY_BRACKETS.sub(" ", name).split())
    return re.sub(r"^(?:[-–—+](?: |$)|[ _,;:@/])+|(?: [-–—+]|[ _,;:@/])+$", "", name)
