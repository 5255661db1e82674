"""The words of run logs. Synonyms are separated by "|", with the surest first."""

import re

from analysis.see.effects import EFFECTS, effect_named, mentions
from rhaweb.formats.cells import Cell, text_of
from rhaweb.formats.covers import DEVICE_WORDS, LOT_WORDS
from rhaweb.formats.spectra.columns import plain_unit
from rhaweb.formats.total_dose.vocabulary import SERIAL_WORDS
from rhaweb.formats.units import is_unit, split_unit

LETS = ("effective_let", "let")
FLUENCES = ("effective_fluence", "fluence")
COUNTS = ("events", "effect_events")
TERMINALS = {
    "drain_v": r"v ?(?:ds|d|ce|r|ka)|drain|"
    r"(?:drain(?:\W(?:to\W)?source)?|reverse|collector(?:\Wemitter)?) (?:voltage|bias)",
    "gate_v": r"v ?(?:gs|g|ge)|gate|gate(?:\W(?:to\W)?(?:source|emitter))? (?:voltage|bias)",
}

_SHARED = {
    **LOT_WORDS,
    "serial": SERIAL_WORDS,
    "effect": "effect|effect type|see type|see|event type|error type|upset type|failure mode|error mode",
    "condition": "condition|conditions|test condition|test conditions|bias|bias condition|pattern|data pattern|"
    "test pattern|mode|test mode|operating mode|configuration|frequency|clock|clock frequency",
    "voltage": "supply voltage|voltage|supply|vdd|vcc|vcore|core voltage|vin|vbias|bias voltage|vs|vsupply",
    "temperature": "temperature|temp|die temperature|case temperature|dut temperature|dut temp|test temperature|tj",
    "bits": "bits|number of bits|no of bits|bits tested|bits under test|bit count|n bits|total bits",
    "run_exclusion_reason": "run exclusion reason",
    "exclusion_reason": "lot exclusion reason",
}
HEADERS = {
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
COVER = {**_SHARED, "serial": "serial|serial number|serial no|s/n", **DEVICE_WORDS}

_YES = {"yes", "y", "true", "x", "✓", "✔", "ja", "j", "oui", "si", "sí"}
_NO = {"no", "n", "false", "nein", "non"}
_PASS = {"pass", "passed", "p", "ok", "good", "valid"}
_FAIL = {"fail", "failed", "f", "nok", "ng", "not ok", "bad", "invalid"}

_DERIVED = re.compile(
    r"cross|sigma|σ|\bxs\b|rate|cm-?2|thresh|current|error bar|uncert|\berr\b|%|\bup\b|point|"
    r"limit|level|width|amplitude|duration|trigger|protect|\btime\b|voltage|"
    r"(?:\bper |/ ?)(?:bit|dev|day)|\b(?:type|mode|address|v[dg]s)\W*$|^(?:first|last|v[dg]s at)\b",
    re.I,
)
_EFFECTIVE = re.compile(r"(?<![a-z])eff|eff(?![a-z])")
_LET = re.compile(r"(?<![a-z])(?:eff)?let(?:eff|si)?(?![a-z])|linear energy transfer")
_NOT_PER_RUN = re.compile(r"cumul|accum|target|planned|requested|uncert|error|thresh|%|\bth\b")
_SETTINGS = r"\bv\w{0,3}\b|volt|temp|supply|bias|data|test|\bup\b|\bi\b"
_PATTERNS = {
    "ignore": r"flux|time|duration|dose|\btid\b|cross|sigma|σ|\bxs\b|\brange|comment|\bfile|uniform|current|limit|"
    r"roll|azimuth|rotation|\brate\b|uncert|error bar",
    "angle": r"tilt|\bangle",
    "temperature": r"\btemp(?:erature)?\b",
    "voltage": r"^v(?:[ _]?(?:s|dd|cc|ee|ss|ds|gs|in|io|set|bias|core|sup\w*)\w{0,3})\b|voltage|supply",
    "condition": r"condition|\bmode\b|pattern",
}


def terminal_in(header: str) -> str:
    """The voltage that was applied. A rating or a threshold, such as VGS(th), is not."""
    text = " ".join(header.replace("_", " ").lower().split())
    around = r"(?:applied |test )?(?:{})(?: set| bias)?(?:[ ,(\[/]+(?:in )?(?:[km]?v|volts?))?[)\]]?"
    return next((role for role, words in TERMINALS.items() if re.fullmatch(around.format(words), text)), "")


def role_by_pattern(header: str) -> str:
    if terminal := terminal_in(header):
        return terminal
    text = plain_unit(" ".join(header.replace("_", " ").split()))
    if ":" in text.rstrip(":") or len(text.split()) > 8:
        return ""
    for role, found in (("fluence", "fluence" in text), ("let", _LET.search(text))):
        if found and "=" not in text:
            prefix = "effective_" if _EFFECTIVE.search(text) else ""
            return "ignore" if _NOT_PER_RUN.search(text) else prefix + role
    if _counts_an_effect(header):
        return "effect_events"
    return next((role for role, pattern in _PATTERNS.items() if re.search(pattern, text)), "")


def _counts_an_effect(header: str) -> bool:
    """Neither "SEL limit (mA)" nor "V set" does."""
    if not (found := mentions(header)) or is_unit(split_unit(header)[1]) or "=" in header:
        return False
    if _DERIVED.search(re.sub(r"(?i)latch(?:ed)?\Wup", "", header)):
        return False
    word = found[0][0]
    is_the_word_set = word.upper() in ("SET", "SHE") and (
        word.upper() != word or re.search(_SETTINGS, header, re.I)
    )
    return not is_the_word_set or effect_named(header) == "SET"


def flag_in(cell: Cell, passing: bool = False) -> bool | None:
    """Yes or no, or None for anything else. `passing` is what a pass means, and a fail means the opposite."""
    word = text_of(cell).casefold().rstrip(".!")
    if word in _YES or word in _NO:
        return word in _YES
    return passing if word in _PASS else not passing if word in _FAIL else None


def effect_in_title(text: str) -> str:
    """The effect that a title or a sheet's name speaks of. Only capitals tell SET from a set of runs.

    Several give a name such as "SEB/SEGR", unless one is per bit: that title may be of a whole campaign.
    """
    found = {
        effect
        for words, effect in mentions(text[:300], in_prose=True)
        if words.isupper() or words.upper().removesuffix("S") != effect.name or words[:-1].isupper()
    }
    if len(found) > 1 and any(effect.per_bit for effect in found):
        return ""
    return "/".join(effect.name for effect in EFFECTS if effect in found)
