"""The answers that several readers take. "" leaves the matter to the file."""

from typing import Literal

DecimalMark = Literal["", "point", "comma"]
DateOrder = Literal["", "dmy", "mdy", "ymd"]
DoseUnit = Literal["", "rad", "krad", "Mrad", "Gy", "kGy"]
ThicknessUnit = Literal["", "mm", "mil", "g/cm2", "cm", "um", "in"]

IF_LACKING = "Used where the file does not give it."
