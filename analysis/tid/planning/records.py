"""What a test plan is made from, and what it says."""

from dataclasses import dataclass, field
from typing import Literal

from analysis.decisions.small_test import SpreadEvidence
from analysis.results import Notice, option, require_between
from analysis.tid.options import HistoryOptions
from analysis.tid.qualification.result import Outlook, PartHistory


@dataclass(frozen=True, kw_only=True)
class PlanOptions(HistoryOptions):
    units: int | None = option(None, "Units in the overtest", "Empty takes the recommended choice.")
    full_test: bool = option(False, "Plan a full lot test")
    sigma: float | None = option(
        None, "Stated log spread", "Of the failure doses within a lot, where no history or family shows it."
    )
    flight_lot: str = option("", "Flight lot", "Its reports are judged against the plan.")
    # Without labels these are no inputs. The first is a project's, and the rest belong to a history's views.
    marking: str = ""
    flight_units: int = 1
    mission_dose_spread: float = 0.0
    breakpoint_margin: float = 4.0
    strategies: str = ""
    further_views: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("units", self.units, 1, 100)
        require_between("sigma", self.sigma, 0.01, 3)


@dataclass(frozen=True)
class PlannedParameter:
    name: str
    unit: str
    min: float | None
    max: float | None


@dataclass(frozen=True, kw_only=True)
class PlanBasis:
    """All that a plan needs besides a dose and a policy."""

    part: str
    technology: str
    history: PartHistory | None = None
    outlook: Outlook = Outlook()
    spread: SpreadEvidence = SpreadEvidence()
    parameters: tuple[PlannedParameter, ...] = ()
    biases: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Choice:
    """`units` are irradiated under each bias, and `units_spent` under all. One that is not `open` says why."""

    method: Literal["waiver", "overtest", "full_test"]
    label: str
    is_open: bool = True
    is_recommended: bool = False
    units: int = 0
    units_spent: int = 0
    overtest_factor: float | None = None
    test_dose_krad: float | None = None
    drift_allowed: str = ""
    chance_of_passing: float | None = None
    note: str = ""

    @property
    def chance_in_words(self) -> str:
        if (chance := self.chance_of_passing) is None:
            return ""
        return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"


@dataclass(frozen=True, kw_only=True)
class Procedure:
    """What the lab does for the chosen test."""

    units: int
    controls: int
    biases: tuple[str, ...]
    dose_rate_rad_s: float
    dose_rate: str
    steps_krad: tuple[float, ...]
    anneals: tuple[str, ...]
    parameters: tuple[PlannedParameter, ...]
    pass_criterion: str


@dataclass(frozen=True, kw_only=True)
class Followed:
    """The flight lot's reports against the plan. `departures` are where they differ from it."""

    outcome: Literal["passed", "failed", "incomplete"]
    message: str
    departures: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class PlanResult:
    """The factor, the dose and the chance are those of the chosen test, which `procedure` spells out."""

    part: str
    summary: str
    flight_lot: str = ""
    mission_krad: float | None = None
    required_krad: float | None = None
    chosen: str = ""
    overtest_factor: float | None = None
    test_dose_krad: float | None = None
    chance_of_passing: float | None = None
    spread_source: str | None = None
    assumption: str = ""
    choices: tuple[Choice, ...] = ()
    procedure: Procedure | None = None
    followed: Followed | None = None
    warnings: tuple[Notice, ...] = ()
    basis: PlanBasis | None = field(default=None, repr=False, metadata={"private": True})
