"""What the user can tell the total-dose reader."""

from dataclasses import dataclass
from typing import Literal

from analysis.results import option, require_between
from analysis.tid.fluence import ENERGIES_MEV
from rhaweb.formats.answers import BEATS_THE_COVER, IF_LACKING, LOT_ROLES, DoseUnit, LotFileOptions

ROLES = {
    "ignore": "Not used",
    "measurement": "A measured parameter, named by its header",
    "serial": "Serial number",
    "bias": "Bias",
    "dose": "Total dose, or fluence",
    "dose_unit": "Unit of the dose",
    "anneal": "Anneal step",
    "parameter": "Name of the parameter",
    "channel": "Channel",
    "unit": "Unit of measure",
    "min": "Lower limit",
    "max": "Upper limit",
    "limit": "Limit with its side, such as <60 or ±250",
    "value": "Measured value",
    "status": "Status of the unit",
    "verdict": "The lab's pass or fail",
    "dose_step": "Readings at the dose in the header",
    "unit_readings": "Readings of the serial in the header",
    "statistic": "The lab's own statistic",
    "mean": "Mean of the units at a step",
    "sd": "Standard deviation of the units at a step",
    "lowest": "Lowest reading of the units at a step",
    "highest": "Highest reading of the units at a step",
    "statistic_name": "Name of the statistic that the row gives",
    "failure_dose": "Failure dose",
    "last_pass_dose": "Last dose passed",
    "n": "Number of units",
    "mean_dose": "Mean failure dose",
    "sd_dose": "Standard deviation of the failure dose",
    "mean_shift": "Mean shift, percent",
    "sd_shift": "Standard deviation of the shift, percent",
    "dose_rate": "Dose rate",
    "particle": "Particle of the fluence",
    "particle_energy": "Energy of that particle",
    "condition": "Test condition of the lot",
    "detail": "Test condition of the parameter",
    "phase": "Name of the step, which tells the anneals",
    **LOT_ROLES,
    "title": "A title",
    "unit_list": "A list of the units that have one bias",
    "record": "An export's kind of record",
    "own_rate": "An export's dose rate of one row",
    "reason": "An export's reason to exclude a unit",
    "exclusion_reason": "An export's reason to exclude the lot",
}


@dataclass(frozen=True, kw_only=True)
class TotalDoseOptions(LotFileOptions):
    roles = ROLES

    manufacturer: str = option("", "Manufacturer", BEATS_THE_COVER)
    process: str = option("", "Process", BEATS_THE_COVER)
    technology: Literal["", "bipolar", "bicmos", "cmos", "optoelectronic", "other", "unknown"] = option(
        "", "Technology", BEATS_THE_COVER
    )
    dose_rate_rad_s: float | None = option(None, "Dose rate, rad(Si)/s", BEATS_THE_COVER)
    dose_unit: DoseUnit = option("", "Dose unit", "For doses with no unit in their cell or header.")
    usual_dose_unit: DoseUnit = option("", "The lab's usual dose unit", IF_LACKING)
    first_failures: Literal["", "exact", "steps"] = option(
        "", "First failures", "Whether they are the doses of failure, or the first steps found failed."
    )
    stopped_units: Literal["", "failed", "withdrawn"] = option(
        "", "Units whose readings stop", "What became of units whose readings stop early with no status."
    )
    failed_serials: str = option("", "Stopped units that failed", "Serial numbers, such as 3, 7 to 9.")
    withdrawn_serials: str = option("", "Stopped units that were withdrawn", "Serial numbers, such as 3, 7 to 9.")
    n: int | None = option(None, "Number of units", "Behind each mean, in a table of statistics that gives none.")
    particle: Literal["", "neutron", "proton", "electron"] = option(
        "", "Particle", f"Only for results against fluence. {BEATS_THE_COVER}"
    )
    energy_mev: float | None = option(None, "Particle energy, MeV", "Neutrons with none are 1 MeV equivalents.")

    def __post_init__(self) -> None:
        require_between("n", self.n, 1, 1_000_000)
        require_between("dose_rate_rad_s", self.dose_rate_rad_s, 1e-12, 1e15)
        require_between("energy_mev", self.energy_mev, *ENERGIES_MEV)
        super().__post_init__()
