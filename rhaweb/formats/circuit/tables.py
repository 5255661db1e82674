"""A result's JSON as rows of text, alike for the command, the page and the PDF."""

from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from math import ceil, log10
from typing import Any, NamedTuple

from analysis.circuit.model import FACTORS
from analysis.wording import upper_bound

Result = Mapping[str, Any]

METHODS = {"eva": "Extreme value", "refined": "Refined", "monte_carlo": "Monte Carlo", "reliability": "Reliability"}


class Rows(NamedTuple):
    header: tuple[str, ...]
    rows: Sequence[Sequence[str]]


def lifetime_text(years: float | None, at_least: bool = False) -> str:
    return "" if years is None else f"{'at least ' * at_least}{years:g}"


def range_texts(low: float | None, high: float | None, nominal: float) -> tuple[str, str, str]:
    """Low, nominal and high, rounded outward. Three figures would hide a tolerance, so they are of the width."""
    if low is None or high is None:
        return "unbounded", _rounded(nominal, 6, ROUND_HALF_EVEN), "unbounded"
    size, width = max(abs(low), abs(high)), high - low
    digits = min(max(3 + ceil(log10(size / width)), 4), 12) if width > 0 else 9
    return (
        _rounded(low, digits, ROUND_FLOOR),
        _rounded(nominal, digits, ROUND_HALF_EVEN),
        _rounded(high, digits, ROUND_CEILING),
    )


def limits_text(subcircuit: Result) -> str:
    low, high = subcircuit["min"], subcircuit["max"]
    if low is None or high is None:
        return f"at least {low:.12g}" if low is not None else f"at most {high:.12g}" if high is not None else "none"
    return f"{low:.12g} to {high:.12g}"


def subcircuit_rows(result: Result) -> Rows:
    rows = []
    for each in result["subcircuits"]:
        low, nominal, high = range_texts(each["eva"]["low"], each["eva"]["high"], each["nominal"])
        passed = f"Passes: {METHODS[each['passed_by']]}" if each["passed_by"] else "FAILS"
        verdict = "No limits" if each["outcome"] == "no_limits" else passed
        life = (lifetime_of(each), METHODS.get(each["lifetime_by"], ""))
        rows.append((with_unit(each), limits_text(each), nominal, f"{low} to {high}", verdict, *life))
    header = (
        "Subcircuit",
        "Limits",
        "Nominal",
        "Extreme values",
        "At end of mission",
        "Lifetime, years",
        "Lifetime by",
    )
    return Rows(header, rows)


def preview_rows(subcircuits: Sequence[Result]) -> Rows:
    """Of a model that has only been checked."""
    rows = []
    for each in subcircuits:
        eva = each["eva"] or {"low": None, "high": None}
        low, nominal, high = range_texts(eva["low"], eva["high"], each["nominal"])
        extremes = f"{low} to {high}" if each["eva"] else "Known after a run"
        verdict = {True: "Yes", False: "NO", None: ""}[each["eva_passed"]]
        rows.append((with_unit(each), nominal, extremes, verdict))
    return Rows(("Subcircuit", "Nominal", "Extreme values", "Within limits"), rows)


def method_rows(subcircuit: Result) -> Rows:
    rows, failed = [], {method["name"] for method in subcircuit["methods"] if method["passed"] is False}
    for method in subcircuit["methods"]:
        if method["skipped"]:
            rows.append((METHODS[method["name"]], "", "", "", f"Skipped. {method['skipped']}", ""))
            continue
        low, _, high = range_texts(method["low"], method["high"], subcircuit["nominal"])
        has_tail = method["tail_limit"] is not None and method["passed"] is not None
        tail = f"at most {upper_bound(100 * method['tail_limit'])}%" if has_tail else ""
        verdict = {True: "Passes", False: "FAILS", None: ""}[method["passed"]]
        # A stored run may be older than this key.
        overruled_by = method.get("overruled_by")
        if method["passed"] and overruled_by in failed:
            verdict = f"Overruled by {METHODS[overruled_by]}"
        lifetime = lifetime_of(method) + " (overruled)" * bool(overruled_by)
        rows.append((METHODS[method["name"]], low, high, tail, verdict, lifetime))
    return Rows(("Method", "Low", "High", "Outside the limits", "Verdict", "Lifetime, years"), rows)


def influence_rows(result: Result, most: int | None = None) -> Rows:
    """`most` is for each kind."""
    kinds = dict.fromkeys(each["kind"] for each in result["influence"])
    rows = [
        (
            *(kind.capitalize(), each["name"], lifetime_text(each["lifetime_years"], each["at_least"])),
            *(f"{each['gain_years']:+g}", f"{100 * each['spread_share']:.1f}%"),
        )
        for kind in kinds
        for each in [each for each in result["influence"] if each["kind"] == kind][:most]
    ]
    return Rows(("Kind", "Held at nominal", "Lifetime, years", "Gain, years", "Share of spread"), rows)


def parameter_rows(result: Result) -> Rows:
    rows = []
    for each in result["parameters"]:
        low, nominal, high = range_texts(each["low"], each["high"], each["nominal"])
        new = range_texts(each["new"]["low"], each["new"]["high"], each["nominal"])
        rows.append((with_unit(each), each["part"], nominal, f"{new[0]} to {new[2]}", f"{low} to {high}"))
    return Rows(("Parameter", "Part", "Nominal", "When new", "At end of mission"), rows)


def worst_case_values(result: Result) -> tuple[list[str], list[list[Any]]]:
    """For a spreadsheet: every figure in full, with each factor's own shift."""
    shifts = [(factor, end) for factor in FACTORS for end in ("low", "high")]
    header = ["parameter", "part", "unit", "nominal", "new_low", "new_high", "low", "high"]
    rows = [
        [
            *(each[key] for key in ("name", "part", "unit", "nominal")),
            *(each["new"]["low"], each["new"]["high"], each["low"], each["high"]),
            *(each["terms"].get(factor, {}).get(end) for factor, end in shifts),
            each["drift_source"],
        ]
        for each in result["parameters"]
    ]
    return [*header, *(f"{factor}_{end}" for factor, end in shifts), "drift_source"], rows


def lifetime_of(entry: Result) -> str:
    if entry["outcome"] == "fails_new":
        return "0 (fails when new)"
    return lifetime_text(entry["lifetime_years"], entry["outcome"] == "at_least")


def with_unit(entry: Result) -> str:
    return f"{entry['name']} ({entry['unit']})" if entry["unit"] else str(entry["name"])


def _rounded(value: float, digits: int, rounding: str) -> str:
    # Thirteen digits first, so that rounding error does not push an exact bound outward.
    return f"{float(Context(prec=digits, rounding=rounding).create_decimal(f'{value:.13g}')) + 0.0:.12g}"
