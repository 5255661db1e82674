"""What the user can tell the spectrum reader, and what it gives back."""

from dataclasses import dataclass
from typing import Literal

from analysis.options import option, require_between
from analysis.results import Notice
from analysis.see.spectrum import Spectrum
from rhaweb.formats.answers import DecimalMark

_IF_LACKING = "For a plain table that does not say."


@dataclass(frozen=True, kw_only=True)
class SpectrumOptions:
    segment: int | None = option(None, "Mission segment", "Of a SPENVIS file. Empty means the whole mission.")
    flux_column: str = option("", "Flux column", "Its header, or its number if it has none.")
    flux_form: Literal["", "integral", "differential"] = option("", "Form of the flux", _IF_LACKING)
    flux_unit: Literal["", "/m2/s/sr", "/cm2/s/sr", "/cm2/s", "/cm2/day"] = option("", "Flux unit", _IF_LACKING)
    let_unit: Literal["", "MeV cm2/mg", "MeV cm2/g"] = option("", "LET unit", _IF_LACKING)
    decimal_mark: DecimalMark = option("", "Decimal mark", "Settles numbers such as 1,234.")
    flare: Literal["", "yes", "no"] = option(
        "", "Solar flare", "Whether it is a flare's flux and no mission average."
    )

    def __post_init__(self) -> None:
        require_between("segment", self.segment, 1, 10_000)


@dataclass(frozen=True)
class SpectraRead:
    """An LET spectrum, a proton spectrum, or one of each."""

    spectra: tuple[Spectrum, ...]
    warnings: tuple[Notice, ...]
