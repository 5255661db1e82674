"""Published parts, whose sources are in examples/README.md, and made-up ones that each show one outcome."""

from collections.abc import Iterator
from math import exp
from random import Random

from rhaweb.catalog import services as catalog
from rhaweb.catalog.models import Part
from rhaweb.core.audit import serialized_write
from rhaweb.core.models import system_user
from rhaweb.demo.loading import add, example, table

CREDIT = "Published lots from NASA GSFC's Radhome test archive."


def load_published() -> None:
    bipolar = {"manufacturer": "Analog Devices", "process": "ADI bipolar", "technology": "bipolar"}
    for name in ("adi-bipolar-lots.csv", "adi-bipolar-single-lots.csv"):
        add(example(f"published/{name}"), f"Op amp. {CREDIT}", **bipolar)


BEAM_CREDIT = "From Farah, Kottas and Morris's study of Bayesian isotonic regression; data courtesy of"


def load_beam_runs() -> None:
    add(
        example("published/mc7447at-cache-upsets.csv"),
        f"PowerPC processor, with published upsets of its data cache. {BEAM_CREDIT} JPL.",
        part="MC7447AT",
        lot="Published",
        manufacturer="Freescale",
        technology="cmos",
    )
    add(
        example("published/xqr4vlx200-por-sefi.csv"),
        f"FPGA, with published power-on-reset functional interrupts. {BEAM_CREDIT} Xilinx.",
        part="XQR4VLX200",
        lot="Published",
        manufacturer="Xilinx",
        technology="cmos",
    )


ORIGIN = {"manufacturer": "Simulated Devices", "process": "SIM CMOS", "technology": "cmos", "dose_rate_rad_s": 50}


def load_simulated() -> None:
    add(example("simulated/rlat-long.csv"), "Simulated op amp with one full lot report.", **ORIGIN)
    supported = "Simulated op amp. Its 12 lots support a waiver at 20 krad(Si)."
    add(example("simulated/failure-doses.csv"), supported, **ORIGIN)
    header: tuple[str, ...] = ("part", "lot", "date_code", "serial", "failure_krad")
    refused = "Simulated regulator. Its process changed, so a waiver at 20 krad(Si) is refused."
    add(table("sim-vr3.csv", header, _changed_process()), refused, **ORIGIN)
    header = ("part", "lot", "date_code", "serial", "bias", "dose_krad", "parameter", "unit", "min", "max", "value")
    add(
        table("sim-ref4.csv", header, _reference_lots()),
        "Simulated 2.5 V reference, with readings of 6 lots.",
        **ORIGIN,
    )


def _changed_process() -> Iterator[tuple[object, ...]]:
    random = Random(3)
    for lot in range(10):
        median_krad = (140 if lot < 6 else 62) * exp(random.gauss(0, 0.07))
        for serial in range(1, 6):
            failure_krad = round(median_krad * exp(random.gauss(0, 0.1)), 1)
            yield "SIM-VR3", f"V{lot + 1:02}", f"{15 + lot}{10 + 3 * lot}", serial, failure_krad


def _reference_lots() -> Iterator[tuple[object, ...]]:
    random = Random(4)
    for lot in range(6):
        lot_softness = exp(random.gauss(0, 0.1))
        for serial in range(1, 6):
            unit = ("SIM-REF4", f"R{lot + 1}", f"{19 + lot}22", serial, "biased")
            softness = lot_softness * exp(random.gauss(0, 0.08))
            volts, milliamps = random.gauss(2.5, 0.0006), random.gauss(1.1, 0.02)
            for dose_krad in (0, 25, 50, 100, 200, 300):
                yield *unit, dose_krad, "Vout", "V", 2.48, 2.52, round(volts + 1.2e-4 * softness * dose_krad, 5)
                yield *unit, dose_krad, "Iq", "mA", None, 2, round(milliamps + 1.5e-3 * softness * dose_krad, 4)


STUDY = "from a study of similarity data in total-dose hardness assurance"


def load_families() -> None:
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
