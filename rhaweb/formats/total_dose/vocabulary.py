"""The words of total-dose reports. Synonyms are separated by "|", with the surest first."""

import re

from analysis.tid.evidence import CONTROL, Status
from rhaweb.formats.cells import Cell, text_of
from rhaweb.formats.covers import DEVICE_WORDS, LOT_WORDS
from rhaweb.formats.headers import squashed

AXES = ("serial", "dose", "parameter")
SUMMARY_ROLES = ("failure_dose", "mean_dose", "mean_shift")
DOSE_ROLES = ("dose", "failure_dose", "last_pass_dose", "mean_dose", "sd_dose")
ANCHORS = (*AXES, "lot", "part", *SUMMARY_ROLES)
# Columns of readings. Those of limits and statistics hold numbers too, but not of one unit.
MEASURED = ("value", "measurement", "dose_step", "unit_readings")
STATISTICS = ("mean", "sd", "lowest", "highest")

_SHARED = {
    **LOT_WORDS,
    "condition": "condition|test condition|test conditions|conditions",
    "bias": "bias|bias condition|bias conditions|bias state|bias group|bias mode|biasing|irradiation bias|"
    "bias during irradiation|bias configuration|irradiation condition|group|test group",
    "parameter": "parameter|parameters|param|parameter name|test parameter|symbol|test name|characteristic|"
    "characteristics|test description|test|messgröße",
    "unit": "unit|units|uom|unit of measure|units of measure|measurement unit|parameter unit|einheit",
    "dose_rate": "dose rate|rate|irradiation rate|tid dose rate|radiation dose rate|average dose rate|"
    "tid dose rate and test increments|débit de dose|dosisleistung",
    "dose_unit": "dose unit|dose units|tid unit|tid units",
}
SERIAL_WORDS = (
    "serial|serial number|serial no|serial nr|serial num|serial id|serial numbers|serials|s/n|ser no|dut|dut no|"
    "dut id|dut number|dut s/n|dut serial|device s/n|device serial|device serial number|part s/n|"
    "sample s/n|unit s/n|unit serial|device id|device no|device number|sample|sample id|sample no|sample number|"
    "unit no|unit id|unit number|part id|specimen|uut|device|devices|prüfling|no pièce"
)
_DOSE = (
    "cumulative dose|accumulated dose|total dose|dose|tid|total ionizing dose|total ionising dose|absorbed dose|"
    "total dose level|dose level|tid level|tid dose|dose step|dose steps|radiation level|rad level|radiation dose|"
    "irradiation dose|dosis|exposure|exposure level|irradiation step|radiation step|read point|step|test step"
)

HEADERS = {
    **_SHARED,
    "serial": SERIAL_WORDS,
    "dose": _DOSE + "|krad|krads|krad si|rad|rads|rad si|gy|gy si|kgy|mrad",
    "anneal": "anneal|annealing|anneal step|anneal time|annealing time|anneal hours|anneal h|post anneal",
    "channel": "channel|channel no|chan|ch|amplifier|section",
    "value": "value|values|measured value|measured values|measured|measurement|measurements|meas|reading|readings|"
    "result|results|test result|test results|data|messwert",
    "status": "status|unit status|device status|dut status",
    "verdict": "pass/fail|p/f|pass or fail|verdict|in spec|go/no go",
    "failure_dose": "failure|failure dose|fail dose|failure level|fail level|dose at failure|dose to failure|"
    "failed at|first fail|first fail dose|first failure|first failure dose|tid at failure|failure tid|"
    "tid failure level|failure total dose",
    "last_pass_dose": "last pass|last pass dose|last passing dose|last good dose|passed at|highest passing dose",
    "n": "n|sample size|number of units|number of samples|number of parts|no of units|no of samples|units tested|"
    "count|qty|quantity",
    "mean_dose": "mean failure dose|mean failure|mean failure level|mean dose|average failure dose|average dose",
    "sd_dose": "sd failure dose|failure dose sd|sd dose|std dev failure dose",
    "mean_shift": "mean shift %|mean shift|average shift %|average shift|mean % shift|mean change %|mean % change",
    "sd_shift": "sd shift %|sd shift|std dev shift %|std dev shift|sd % shift|sd change %|shift sd",
    "ignore": "comment|comments|note|notes|remark|remarks|description|operator|tester|time|timestamp|temperature|"
    "temp|test temperature|ambient|humidity|test no|test number|test id|no|item|index|row|id|bin|hard bin|soft bin|"
    "site|socket|slot|board|position|run|run no|package|delta|delta %|% delta|shift|shift %|% shift|change|"
    "change %|% change|drift|typ|typical|nominal|exposure time|irradiation time|step dose|incremental dose|"
    "dose increment|increment|delta dose",
    # The columns that only RHAweb's own export has.
    **{role: f"step {role}" for role in STATISTICS},
    "record": "rhaweb record",
    "own_rate": "row dose rate",
    "reason": "unit exclusion reason",
    "exclusion_reason": "lot exclusion reason",
}

COVER = {
    **_SHARED,
    **DEVICE_WORDS,
    "serial": "serial|serial number|serial no|s/n|sample|serial numbers|serials",
    "dose": _DOSE + "|dose levels|tid levels|maximum total dose|radiation levels|total dose increments",
}

# Only a file that speaks of a fluence has these. In any other, Energy may be a parameter.
OF_A_BEAM = {
    "particle": "particle|particles|particle type|species|beam|beam type",
    "particle_energy": "energy mev|proton energy|neutron energy|electron energy|particle energy|beam energy|energy|"
    "proton energy mev|energy kev",
}

NOT_A_TOTAL_DOSE = re.compile(
    r"increment|per step|step dose|added|\btime\b|duration|\b(?:h|hrs?|hours|days)\b", re.I
)

BIASED = "biased"
UNBIASED = "unbiased"

_BIASES = {
    squashed(word): bias
    for bias, words in {
        BIASED: "biased|on|bias on|biased on|powered|power on|powered on|bias",
        UNBIASED: "unbiased|off|bias off|biased off|unpowered|power off|powered off|no bias|not biased|non-biased|"
        "grounded|gnd|all pins grounded|pins grounded|unbias",
        CONTROL: "control|controls|ref|reference|references|ctrl|ctl|cntl|cntrl|unirradiated|not irradiated|"
        "non-irradiated|correlation|witness|témoin",
    }.items()
    for word in words.split("|")
}
_OF_UNITS = re.compile(
    r"\b(?:units?|samples?|parts?|devices?|duts?|group|serials?|numbers?|"
    r"nos?(?![ _-]*(?:bias|power))|s/?ns?)\b",
    re.I,
)
_STATUSES: dict[str, Status] = {
    **dict.fromkeys(("pass", "passed", "p", "ok", "good", "go", "functional", "passes"), "passed"),
    **dict.fromkeys(("fail", "failed", "f", "failure", "fails", "dead", "nogo", "nonfunctional", "nok"), "failed"),
    "ng": "failed",
    **dict.fromkeys(("notfunctional", "functionalfailure", "functionalfail", "nofunction"), "failed"),
    **dict.fromkeys(("notmeasurable", "nonmeasurable", "unmeasurable", "nooutput", "noresponse"), "failed"),
    **dict.fromkeys(("withdrawn", "removed", "pulled"), "withdrawn"),
}
_PATTERNS = {
    "last_pass_dose": r"(?:last|highest|max\w*) .*(?:pass|func|good|ok\b|work|in spec)|(?:pass|func)\w* (?:up )?to",
    "failure_dose": r"(?:first|1st) .*(?:fail|out of spec|non ?func)",
    "dose": r"(?:ac)?cum(?:ul\w*)?\.? ?(?:total )?(?:dose|tid)?\W*(?:k? ?rads?|k?gy|mrad)?\W*(?:si\W*)?$",
}


def bias_of(cell: Cell) -> str:
    """The usual name of a bias, from ON, "Control units" and the like. Any other text gives ""."""
    text = text_of(cell)[:100]
    if any(letter.isdigit() for letter in text) or re.search(r"[+-]$|^[+-]", text):
        return ""
    remark_dropped = _BIASES.get(squashed(re.sub(r"\(.*\)|[,;].*", "", text))) == CONTROL
    return CONTROL if remark_dropped else _BIASES.get(squashed(_OF_UNITS.sub("", text.replace("#", ""))), "")


def status_of(cell: Cell) -> Status:
    return _STATUSES.get(squashed(cell), "") if isinstance(cell, str) and len(cell) < 25 else ""


def role_by_pattern(header: str) -> str:
    text = header.replace("_", " ").lower()
    return next((role for role, pattern in _PATTERNS.items() if re.match(pattern, text)), "")
