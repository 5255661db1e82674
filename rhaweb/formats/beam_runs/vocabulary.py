"""The words of run logs. Synonyms are separated by "|", with the surest first."""

import re
from collections.abc import Mapping

from rhaweb.formats.cells import Cell, text_of
from rhaweb.formats.headers import Vocabulary
from rhaweb.formats.spectra.columns import plain_unit
from rhaweb.formats.total_dose import vocabulary as total_dose

PROVENANCE_ROLES = tuple(role for role in total_dose.PROVENANCE_ROLES if role != "condition")

_SHARED = {
    **{role: total_dose.HEADERS[role] for role in ("part", "lot", "serial", *PROVENANCE_ROLES)},
    "effect": "effect|effect type|see type|see|event type|error type|upset type|failure mode|error mode",
    "condition": "condition|conditions|test condition|test conditions|bias|bias condition|pattern|data pattern|"
    "test pattern|mode|test mode|operating mode|configuration|frequency|clock|clock frequency",
    "voltage": "supply voltage|voltage|supply|vdd|vcc|vcore|core voltage|vin|vds|vbias|bias voltage|vs|vsupply",
    "temperature": "temperature|temp|die temperature|case temperature|dut temperature|dut temp|test temperature|tj",
    "bits": "bits|number of bits|no of bits|bits tested|bits under test|bit count|n bits|total bits",
    "run_exclusion_reason": "run exclusion reason",
    "exclusion_reason": "lot exclusion reason",
}
_HEADERS = {
    **_SHARED,
    "energy": "energy mev|proton energy|energy|beam energy|energy at dut|e mev|ep",
    "angle": "angle deg|angle|tilt|tilt angle|tilt deg|theta|θ|angle of incidence|incidence angle|incident angle|"
    "incidence|beam angle",
    "ion": "ion|ion species|species|particle|beam|ion type|element|heavy ion",
    "run": "run|run no|run number|run id|run nr|test no|exposure no",
    "events": "events|number of events|no of events|no events|n events|event count|total events|errors|"
    "number of errors|no of errors|no errors|error count|total errors|bit errors|upsets|number of upsets|"
    "no of upsets|no upsets|upset count|bit upsets|bit flips|counts|count|n|failures|fails",
    "ignore": "comment|comments|note|notes|remark|remarks|operator|time|duration|run time|flux|average flux|range|"
    "dose|tid|total dose|cross section|sigma|xs|roll|azimuth|cumulative fluence",
}
_COVER = {**_SHARED, "serial": "serial|serial number|serial no|s/n", "device": total_dose.COVER["device"]}

_EFFECT = re.compile(
    r"(?<![a-z])(?:(SEU|SEL|SEFI|SET|SEB|SEGR|SEDR|MBU|MCU|SBU)s?|(latch[ -]?ups?)|(transients?))(?![a-z])", re.I
)
_COUNTING = re.compile(
    r"#|\b(?:number|no|nr|num|n|of|count|counts|events?|errors?|total|observed)\b|[^\w\s>-]", re.I
)
_DERIVED = re.compile(
    r"cross|sigma|σ|\bxs\b|rate|cm-?2|thresh|current|error bar|uncert|\berr\b|%|\bup\b|point", re.I
)
_EFFECTIVE = re.compile(r"(?<![a-z])eff|eff(?![a-z])")
_LET = re.compile(r"(?<![a-z])(?:eff)?let(?:eff|si)?(?![a-z])|linear energy transfer")
_NOT_PER_RUN = re.compile(r"cumul|accum|target|planned|requested|uncert|error|thresh|%|\bth\b")


class Words:
    """The roles of headers and of cover fields. The user's mapping wins."""

    def __init__(self, mapping: Mapping[str, str]) -> None:
        self._headers = Vocabulary(_HEADERS, mapping)
        self.cover = Vocabulary(_COVER)

    def role(self, cell: Cell) -> str:
        if not isinstance(cell, str) or len(cell) > 120:
            return ""
        text = plain_unit(text_of(cell))
        if role := self._headers.mapped(cell):
            return role
        if ":" in text.rstrip(":") or "=" in text:
            return ""
        for role, found in (("fluence", "fluence" in text), ("let", _LET.search(text))):
            if found and len(text.split()) < 9:
                prefix = "effective_" if _EFFECTIVE.search(text) else ""
                return "ignore" if _NOT_PER_RUN.search(text) else prefix + role
        if _EFFECT.search(text):
            return "ignore" if _DERIVED.search(text) else "effect_events"
        return self._headers.role(cell.lstrip("# ")) or self._headers.role(cell)

    def rank(self, cell: Cell) -> int:
        return self._headers.rank(cell)


def effect_named(text: str) -> str:
    """The usual abbreviation for "latch-ups" or "# of SEUs". Any further words are kept."""
    found = _EFFECT.search(text.replace("_", " "))
    if not found:
        return text
    rest = " ".join(_COUNTING.sub(" ", _EFFECT.sub(" ", text.replace("_", " "))).split())
    return text if rest else (found[1] or ("SEL" if found[2] else "SET")).upper()


def effect_in_title(text: str) -> str:
    """The one effect that a title or a sheet's name speaks of. Only capitals tell SET from a set of runs."""
    found = {effect_named(each[0]) for each in _EFFECT.finditer(text[:300]) if not each[1] or each[1].isupper()}
    return found.pop() if len(found) == 1 else ""
