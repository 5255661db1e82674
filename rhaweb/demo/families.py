"""The two published families that `published` does not load, and a simulated one that supports a waiver."""

from collections.abc import Iterator
from math import exp
from random import Random

from rhaweb.catalog import services as catalog
from rhaweb.catalog.models import Part
from rhaweb.core.audit import serialized_write
from rhaweb.core.models import system_user
from rhaweb.demo.loading import add, example, table

STUDY = "from a study of similarity data in total-dose hardness assurance"


def load() -> None:
    add(
        example("published/ltc-rh-bias-current.csv"),
        f"Published bias-current shift from Linear Technology's reports, taken {STUDY}. The dose rate was low, "
        "and its value was not published.",
        manufacturer="Linear Technology",
        process="LTC RH",
        technology="bipolar",
    )
    add(
        example("published/adi-xfcb-survivors.csv"),
        f"Published tests in which no unit failed, {STUDY}.",
        manufacturer="Analog Devices",
        process="ADI XFCB",
        technology="bipolar",
    )
    _simulated_family()


@serialized_write()
def _simulated_family() -> None:
    header = ("part", "lot", "date_code", "mean_krad", "sd_krad", "n")
    origin = {"manufacturer": "Simulated Devices", "process": "SIM logic", "technology": "cmos"}
    description = "Simulated logic part of a steady family."
    parts = add(table("sim-logic-family.csv", header, _steady_lots()), description, dose_rate_rad_s=50, **origin)
    if parts and not Part.objects.filter(key=Part.key_of("SIM-LG9")).exists():
        description = "Simulated logic part with no data. Its family supports a waiver at 20 krad(Si)."
        same = {"manufacturer": parts[0].manufacturer, "process": parts[0].process}
        catalog.add(Part, {"number": "SIM-LG9", "description": description, **same}, by=system_user())


def _steady_lots() -> Iterator[tuple[object, ...]]:
    random = Random(7)
    for part, lots in enumerate((4, 4, 3, 3, 3, 2), 1):
        typical_krad = 150 * exp(random.gauss(0, 0.15))
        for lot in range(lots):
            mean_krad = typical_krad * exp(random.gauss(0, 0.12))
            sd_krad = 0.1 * mean_krad * exp(random.gauss(0, 0.3))
            date_code = f"{18 + 2 * lot}{7 * part:02}"
            yield f"SIM-LG{part}", f"G{lot + 1}", date_code, round(mean_krad, 1), round(sd_krad, 1), 5
