"""The choices behind a lot's verdict and a part's history."""

from dataclasses import dataclass, fields
from datetime import date
from typing import Literal

from analysis.results import InputError, option, require_between
from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.dose_rate import LOW_RATE_LIMIT_RAD_S
from analysis.tid.evidence import Technology
from analysis.tid.strategy import parse_strategies

Criterion = Literal["specification", "limit", "shift", "percent_shift", "functional"]
# The log spread that survivors are taken not to exceed.
MAX_SIGMA = 0.9


@dataclass(frozen=True, kw_only=True)
class LevelOptions:
    probability: float = option(0.99, "Probability", "Share of parts that must survive.")
    confidence: float = option(0.90, "Confidence", "Confidence that this share does.")

    def __post_init__(self) -> None:
        require_between("probability", self.probability, 0.5, 0.999999)
        require_between("confidence", self.confidence, 0.5, 0.999)

    @property
    def level(self) -> ToleranceLevel:
        return ToleranceLevel(self.probability, self.confidence)


@dataclass(frozen=True, kw_only=True)
class CriterionOptions(LevelOptions):
    criterion: Criterion = option("specification", "Failure criterion", "What counts as a unit's failure.")
    parameter: str = option("", "Parameter", "The parameter that the criterion judges. Empty means all.")
    low: float | None = option(None, "Lowest allowed", "For a limit or a shift. Gain down 10% is -10.")
    high: float | None = option(None, "Highest allowed", "For a limit or a shift.")
    crossing: Literal["interpolate", "straight", "interval"] = option(
        "interpolate",
        "Failure between steps",
        "Interpolate allows for drift that levels off. Straight is what labs print. Interval keeps both steps.",
    )
    eldrs_threshold: float = option(
        1.5, "Low-dose-rate threshold", "Flag a shift at low dose rate above this many times that at high rate."
    )
    low_rate_limit_rad_s: float = option(LOW_RATE_LIMIT_RAD_S, "Highest low dose rate, rad(Si)/s")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("low", self.low, -1e30, 1e30)
        require_between("high", self.high, -1e30, 1e30)
        require_between("eldrs_threshold", self.eldrs_threshold, 1, 100)
        require_between("low_rate_limit_rad_s", self.low_rate_limit_rad_s, 1e-6, 10)
        takes_limits = self.criterion in ("limit", "shift", "percent_shift")
        has_limits = self.low is not None or self.high is not None
        if takes_limits and not has_limits:
            raise InputError(f"The criterion {self.criterion} needs a low or a high value.")
        if has_limits and not takes_limits:
            raise InputError("A low or high value needs the criterion limit, shift or percent_shift.")
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise InputError("low must be below high.")
        if self.criterion in ("shift", "percent_shift") and not (self.low or 0) <= 0 <= (self.high or 0):
            raise InputError("For a shift, low cannot be positive nor high negative. Gain down 10% is low -10.")

    @property
    def curved(self) -> bool:
        return self.crossing != "straight"

    @property
    def for_a_lot(self) -> "LotOptions":
        return LotOptions(**{each.name: getattr(self, each.name) for each in fields(CriterionOptions)})


@dataclass(frozen=True, kw_only=True)
class LotOptions(CriterionOptions):
    basis: Literal["values", "shifts"] = option(
        "values", "Statistics on", "The readings, or their shifts from before irradiation."
    )
    distribution: Literal["normal", "lognormal"] = option("normal", "Distribution")


@dataclass(frozen=True, kw_only=True)
class HistoryOptions(CriterionOptions):
    mission_krad: float | None = option(None, "Mission dose, krad(Si)", "The dose at the part, without margin.")
    rdm: float = option(2.0, "Margin of a tested lot", "The radiation design margin that a lot test must show.")
    min_lots: int = option(4, "Fewest lots for a waiver")
    max_sigma: float = option(MAX_SIGMA, "Largest log spread", "Assumed where too few units failed to show it.")
    technology: Technology = option("unknown", "Technology", "Unknown takes it from the reports.")
    flight_foundry: str = option("", "Flight lot's foundry", "Lots from another foundry are not pooled.")
    flight_process_revision: str = option("", "Flight lot's process revision", "Nor are those of another revision.")
    since: date | None = option(None, "Only lots since", "After a process change: by date code, or else test date.")
    from_lot: str = option("", "Only from this lot on", "After a process change: this lot and later ones.")
    bound_method: Literal["posterior", "contour"] = option(
        "posterior", "Bound method", "The likelihood contour is the published method, and is given for comparison."
    )
    flight_units: int = option(1, "Flight units", "How many units from the one flight lot must all survive.")
    mission_dose_spread: float = option(
        0.0,
        "Spread of the mission dose",
        "The deviation of its logarithm, for the flight units' chance. 0 is fixed.",
    )
    breakpoint_margin: float = option(4.0, "Breakpoint margin", "A fixed α whose risk is shown, for comparison.")
    strategies: str = option(
        "5x worst of 3 lots; 4x 99/90 of 4 lots",
        "Strategies to compare",
        "Each is a margin on the worst unit, worst lot, mean or tolerance limit of some lots.",
    )
    further_views: bool = option(
        False, "Further views", "Add α against lots used, and worst-case shifts. They take a few seconds."
    )
    seed: int = option(0, "Random seed")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("mission_krad", self.mission_krad, 1e-9, 1e9)
        require_between("rdm", self.rdm, 1, 100)
        require_between("min_lots", self.min_lots, 2, 1000)
        require_between("max_sigma", self.max_sigma, 0.05, 3)
        require_between("flight_units", self.flight_units, 1, 1_000_000)
        require_between("mission_dose_spread", self.mission_dose_spread, 0, 3)
        require_between("breakpoint_margin", self.breakpoint_margin, 1, 1000)
        require_between("seed", self.seed, 0, 2**31 - 1)
        parse_strategies(self.strategies)

    @property
    def flight_origin(self) -> dict[str, str]:
        return {"foundry": self.flight_foundry, "process_revision": self.flight_process_revision}
