"""What a spectrum reader is asked and gives, and the words that name a flare."""

import re
from dataclasses import dataclass
from typing import Literal

from analysis.results import Notice, option, require_between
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


UNNAMED = "solar particle event"

_WORST = re.compile(
    r"worst[ -]?(?:case )?(?:1 |one )?(week|day|hour)|(?:worst|peak)[ -]?(?:case )?(5|five)[ -]?min"
)
_FLARE = re.compile(
    r"flare|solar[ -](?:energetic[ -])?(?:particle|proton)[ -]event|\bspe\b|\bsep[ -]event|"
    r"\boct\w*\.? ?(?:19)?89|\baug\w*\.? ?(?:19)?72"
)
_DENIED = re.compile(
    r"\b(?:no|not|non|without|exclud\w+)\b(?! (?:geo)?magnet| shield)[^,;.]*|"
    r"[^,;.]*(?:[:=] ?(?:no|none|off)|excluded)\b"
)


def flare_named(text: str) -> str:
    """Such as "worst day". Empty if the text names none, or only says that there is none."""
    said = " ".join(_DENIED.sub(" ", line[:300]) for line in text.lower().replace("_", " ").splitlines())
    if worst := _WORST.search(said):
        return f"worst {worst[1] or '5 minutes'}"
    return UNNAMED if _FLARE.search(said) else ""
