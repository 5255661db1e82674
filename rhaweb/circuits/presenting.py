"""What the page and the PDF both show of a finished run."""

from typing import Any

from analysis.circuit import CircuitOptions
from analysis.circuit.result import METHOD_TITLES
from rhaweb.analyses.models import Run
from rhaweb.circuits import charts
from rhaweb.formats.circuit import tables
from rhaweb.options import option_fields

METHOD = (
    "A subcircuit passes at the first of four methods that it passes. Extreme value analysis puts every parameter "
    "at its worst, inside its range as well as at the ends. Refined analysis uses measured ranges, one board "
    "temperature and, where allowed, root sum square. Monte Carlo analysis draws the environment, and reliability "
    "quantification draws the parts too; they pass when the upper confidence limit of the share outside the limits "
    "is within the allowance. Where a distribution reaches beyond the extreme values, a method that draws it and "
    "fails overrules them. A method whose inputs are missing is skipped. The lifetime is the last 0.01 year at "
    "which some method passes, and drift is never extrapolated. The approach follows US patent 8,392,869."
)


def presented(run: Run) -> dict[str, Any]:
    result: Any = run.result
    mission = result["mission"]
    limiting_first = sorted(result["subcircuits"], key=lambda each: each["name"] != result["limiting_subcircuit"])
    return {
        "tone": {True: "good", False: "bad", None: "caution"}[result["passed"]],
        "lifetime": tables.lifetime_of(result),
        "lifetime_by": METHOD_TITLES.get(limiting_first[0]["lifetime_by"], ""),
        "what_if": what_if(run),
        "subcircuit_rows": tables.subcircuit_rows(result),
        "subcircuits": [
            each | {"rows": tables.method_rows(each), "charts": charts.subcircuit_charts(each, mission["years"])}
            for each in limiting_first
        ],
        "influence_rows": tables.influence_rows(result),
        "influence_charts": charts.influence_charts(result),
        "parameter_rows": tables.parameter_rows(result),
        "drift_charts": [
            charts.drift_chart(each, mission["dose_krad"]) for each in result["parameters"] if each["drift_source"]
        ],
        "method": METHOD,
    }


def what_if(run: Run) -> str:
    """The options that differ from their defaults, in words."""
    changed = (
        option
        for option in option_fields(CircuitOptions)
        if run.options.get(option.name, option.default) != option.default
    )
    return "; ".join(f"{option.label}: {_plain(run.options[option.name])}" for option in changed)


def _plain(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"
