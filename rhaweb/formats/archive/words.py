"""The words in which people write levels and failures."""

import re
from typing import NamedTuple

from rhaweb.formats.doses import DOSE_UNIT
from rhaweb.formats.numbers import MAGNITUDE, plain_signs
from rhaweb.formats.problems import BadCell, quoted

EFFECTS = {
    "TID": r"tid|total (?:ioni[sz]ing )?dose",
    "TNID": r"tnid|ddd?|displacement(?: damage)?(?: dose)?",
    "SEL": r"sels?|(?:single[ -]event )?latch[ -]?ups?",
    "SEB": r"sebs?|(?:single[ -]event )?burn[ -]?outs?",
    "SEGR": r"segrs?|(?:single[ -]event )?gate ruptures?",
    "SEU": r"seus?|(?:single[ -]event )?upsets?",
    "SET": r"sets?|(?:single[ -]event )?transients?",
    "SEFI": r"sefis?|functional interrupts?",
}
EFFECT = rf"\b(?:{'|'.join(EFFECTS.values())})\b"
AREA = r"cm\^?[2²]"
PER_AREA = rf"(?:/ ?{AREA}|per {AREA}|cm\^?(?:-2|⁻²))"
LET_UNIT = rf"me ?v[ .·*×/-]{{0,3}}(?:{AREA} ?(?:/ ?mg|mg\^?-1)|\(?mg/{AREA}\)?)"
FLUENCE_UNIT = rf"(?:(?:n|p\+?|neutrons?|protons?) ?)?{PER_AREA}"
PARTICLES = {
    "gamma": r"gamma|γ|co-? ?60|60 ?co\b|cobalt|cs-? ?137",
    "x_ray": r"x[ -]?ray",
    "electron": r"electron(?!ic)",
    "neutron": rf"neutron|(?<![a-z])n ?{PER_AREA}",
    "proton": rf"proton|(?<![a-z])p\+? ?{PER_AREA}",
    "ion": r"\bions?\b",
}
_UNIT = rf"{DOSE_UNIT}|{LET_UNIT}|{FLUENCE_UNIT}"
QUANTITY = re.compile(rf"({MAGNITUDE}) ?({_UNIT}|k)?", re.I)
NAMED_LEVEL = re.compile(rf"\d ?(?:{_UNIT})(?! ?(?:/|per ))|\blet(?:th)?\b\D{{0,12}}\d", re.I)

_HARM = (
    r"fail|degrad|halved|doubled|tripled|drop|\bfell\b|drift|exceed|shift|increas|decreas|reduc|\blos[st]|\brose\b|"
    r"dead|\bdied|destr|damaged|broke|stopped|leak|violat|marginal|collaps|anomal|malfunction|\boos\b|\bng\b|"
    r"\b(?:out[ -]of|outside|over|above|below|beyond)[ -](?:the |its )?(?:spec|limit|tol|range)|\bdown\b|"
    r"do not (?:use|fly)|\b\d+ (?:out )?of \d+ (?:\w+ )?pass|\bonly \d|"
    r"reject|unaccept|\bbad\b|\bpoor|worse|\bhalf\b|"
    r"non-?functional|inoperable|\bno (?:output|response|longer|good)|"
    r"(?:\bnot|n't) (?:ok|function|work|pass|meet|surviv|recover|in spec|within)"
)
_EVENT = rf"latched|burn(?:ed|t)|ruptured|{EFFECT}(?= (?:was |were )?(?:observed|seen|occur|detected|at\b))"
_DESTRUCTIVE = {
    "SEL": rf"\b(?:{EFFECTS['SEL']}|latch(?:e[sd]|ing) up)\b",
    "SEB": rf"\b(?:{EFFECTS['SEB']})\b",
    "SEGR": rf"\b(?:{EFFECTS['SEGR']})\b",
}
_ALL_CLEAR = (
    r"\b(?:no|not|non|none|never|without|free)\b|n't|immun|insensitiv|>|≥|(?:@|@ \w+) (?:test|run|data|report|pass)"
)
_FAILURE = (
    r"fail|out of spec|dead|\bdied|destr|stopped|non-?functional|inoperable|\bno (?:output|response)|"
    r"do not (?:use|fly)|\b\d+ (?:out )?of \d+ (?:\w+ )?pass"
)
_DENIED = re.compile(
    r"(?:\b(?:no|not|never|none|without|non)|n't)[ -]"
    rf"(?:(?:any|significant|measurable|functional|parametric|destructive|signs? of) )*(?:{_HARM}|{_EVENT})\w*",
    re.I,
)


class WrittenLevel(NamedTuple):
    """`side` is pass, fail, level where nothing says which, or sigma. `effect` may be left to the unit."""

    effect: str
    side: str
    quantity: str


def effects_in(text: str) -> list[str]:
    return [name for name, words in EFFECTS.items() if re.search(rf"\b(?:{words})\b", text, re.I)]


def particles_in(text: str) -> list[str]:
    return [name for name, words in PARTICLES.items() if re.search(words, text, re.I)]


def undenied(text: str) -> str:
    return _DENIED.sub(" ", text)


def tells_of_harm(text: str) -> bool:
    """Of failure or degradation. "No failures" does not."""
    return bool(re.search(_HARM, undenied(text), re.I))


def events_told(text: str) -> set[str]:
    """The single events that a note says took place."""
    verbs = {"lat": "SEL", "bur": "SEB", "rup": "SEGR"}
    told = re.findall(_EVENT, undenied(text), re.I)
    found = {verbs.get(word[:3].lower()) or effects_in(word)[0] for word in told} - {"TID", "TNID", "SET"}
    # The mere name of a destructive effect tells of it, unless its clause gives the all-clear.
    return found | {
        effect
        for clause in re.split(r"[;,.] | but ", text)
        for effect, name in _DESTRUCTIVE.items()
        if re.search(name, clause, re.I) and not re.search(_ALL_CLEAR, re.sub(f"(?i){name}", "@", clause), re.I)
    }


def tells_of_failure(text: str) -> bool:
    return bool(re.search(_FAILURE, undenied(text), re.I))


def _patterns(*patterns: str) -> list[re.Pattern[str]]:
    """`{passed}`, `{failed}` and `{level}` stand for a quantity."""
    sides = {side: rf"(?P<{side}>{MAGNITUDE} ?(?:{_UNIT}|k)?)" for side in ("passed", "failed", "level")}
    return [re.compile(re.sub(r"\{([a-z]+)\}", lambda name: sides[name[1]], each), re.I) for each in patterns]


_SEEN = r"(?: (?:was|were))?(?: (?:observed|seen|detected|occurred))?"
_UP_TO = r"(?:up to|to|through|at)"
_LET = r"(?:(?:an? )?let(?: of| ?=)? ?)"
_THRESHOLD = rf"(?P<effect>{EFFECT}):?(?: let ?th| let threshold| threshold| let)"
_ALL = r"(?:(?:all )?(?:parts?|units|devices|parameters|samples) |all )?(?:(?:were|remained|stayed) )?"
_SUBJECT = r"(?P<subject>(?:[a-z][a-z_/+-]* ){0,5})"
_FAILED = r"(?:out of spec(?:ifications?)?|fail(?:ed|s|ures?)?|exceeded (?:its |the )?(?:spec\w*|limits?)|degraded)"
_NONE_UP_TO = rf"no (?P<effect>{EFFECT}){_SEEN} {_UP_TO} {_LET}?{{passed}}"
_IN_A_CELL = _patterns(
    r"(?:[~≈=] ?)?{level}",
    r">=? ?{passed}",
    r"{passed} ?\+",
    r"<=? ?{failed}",
    r"{passed} ?(?:-|to|\.\.\.?) ?{failed}",
    _NONE_UP_TO,
)
_IN_PROSE = _patterns(
    rf"{_ALL}(?:(?:with)?in spec(?:ifications?|s)?|pass(?:ed|es)?|ok)(?: {_UP_TO})? {{passed}}",
    rf"no (?:degradation|failures?){_SEEN} {_UP_TO} {{passed}}",
    rf"{_SUBJECT}{_FAILED}(?: at| by)? {{failed}}",
    rf"{_SUBJECT}{_FAILED} between {{passed}} and {{failed}}",
    _NONE_UP_TO,
    rf"(?:(?P<effect>{EFFECT})[ -])?(?:immune|free) {_UP_TO} {_LET}?{{passed}}",
    rf"(?P<effect>{EFFECT}){_SEEN} at (?:{_LET}|(?=[\d.]+ ?mev)){{failed}}",
    rf"{_THRESHOLD}?:? ?>=? ?{{passed}}",
    rf"{_THRESHOLD}?:? ?<=? ?{{failed}}",
    rf"{_THRESHOLD}(?: of| ?[=~≈:])? ?{{level}}",
    rf"{{passed}} ?< ?{_THRESHOLD} ?< ?{{failed}}",
)
_CLAUSE_END = re.compile(r";|[,.](?: |$)| (?:but|then|and(?! \d)) ", re.I)
_NEGATION = r"\b(?:no|not|non|none|never|neither|nor|without|except|unless|if|nothing|zero)\b|n't|\?"
_WEIGHTY = re.compile(rf"\d|{_NEGATION}|{EFFECT}|{_HARM}|{_EVENT}|eldrs", re.I)


def levels_in_cell(text: str) -> list[WrittenLevel]:
    """Such as 30, >60, <5 or 20-40. Empty for anything else."""
    return _levels(_IN_A_CELL, plain_signs(text))


def levels_in_prose(text: str) -> list[WrittenLevel]:
    """Raises BadCell unless every clause is either understood or holds nothing that could be a result."""
    levels = []
    for clause in _CLAUSE_END.split(plain_signs(text)):
        clause = re.sub(r"(?i)^(?:and|but|then) ", "", clause.strip())
        levels += (found := _levels(_IN_PROSE, clause))
        if not found and _WEIGHTY.search(clause):
            raise BadCell(f"{quoted(clause)} was not understood. Write its level in a column, such as TID pass.")
    return levels


def _levels(patterns: list[re.Pattern[str]], text: str) -> list[WrittenLevel]:
    found = next(filter(None, (pattern.fullmatch(text) for pattern in patterns)), None)
    said = {name: value for name, value in found.groupdict().items() if value} if found else {}
    if re.search(rf"{_NEGATION}|{EFFECT}", said.get("subject", ""), re.I):
        return []
    first, last = (QUANTITY.fullmatch(said.get(side, "")) for side in ("passed", "failed"))
    if first and last and not first[2]:
        said["passed"] += last[2] or ""
    effect = next(iter(effects_in(said.get("effect", ""))), "")
    sides = {"passed": "pass", "failed": "fail", "level": "level"}
    return [WrittenLevel(effect, side, said[name].strip()) for name, side in sides.items() if name in said]
