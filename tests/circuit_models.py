"""Circuit models that several tests share."""

import yaml

from analysis.circuit import CircuitOptions, analyze_circuit
from rhaweb.formats.circuit.document import YamlDocument
from rhaweb.formats.circuit.reader import read_circuit
from rhaweb.formats.total_dose import TotalDoseOptions, read_reports
from rhaweb.formats.upload import Upload

MONITOR = """\
name: Undervoltage monitor
mission:
  years: 9
  dose_krad_per_year: 10
  temperature_c: [-30, 70]
  reference_c: 25
parameters:
  VREF: {nominal: 2.5, part: U3, tolerance: 0.2%, radiation: {0: 0%, 100: 1%, 300: 2%}}
  VOS:  {nominal: 0, part: U5, tolerance: 150e-6, tempco_per_c: 1.5e-6}
  R24:  {nominal: 10000, tolerance: 0.1%, tempco_per_c: 25ppm, aging_per_year: 0.01%}
  R25:  {nominal: 10000, tolerance: 0.1%, tempco_per_c: 25ppm, aging_per_year: 0.01%}
subcircuits:
  threshold: {equation: (VREF + VOS) * (R24 + R25) / R25, min: 4.93, max: 5.07}
"""


def read(text):
    return read_circuit(YamlDocument(text))


def analyzed(text, **options):
    document = YamlDocument(text)
    with document.placing_errors():
        return analyze_circuit(read_circuit(document), CircuitOptions(**options))


def model(parameters, equation, mission=None, **subcircuit):
    """The text of a model with the one subcircuit `out`."""
    subcircuits = {"out": {"equation": equation, **subcircuit}}
    return yaml.safe_dump({"mission": mission, "parameters": parameters, "subcircuits": subcircuits})


def methods(text, **options):
    return {method.name: method for method in analyzed(text, **options).subcircuits[0].methods}


def lot_of_shifts(lot, shifts_mv, bias="biased"):
    """Rows of readings in which each unit's Vos has moved by its shift at 100 krad, and by half that at 50."""
    return [
        f"SIM-AMP,{lot},{bias}{serial},{bias},{dose_krad},Vos,mV,{0.1 + shift * dose_krad / 100}\n"
        for serial, shift in enumerate(shifts_mv)
        for dose_krad in (0, 50, 100)
    ]


def readings_file(*lots):
    return "part,lot,serial,bias,dose_krad,parameter,unit,value\n" + "".join(row for lot in lots for row in lot)


def reports_in(*lots):
    return read_reports([Upload("lots.csv", readings_file(*lots).encode())], TotalDoseOptions()).reports


def linked(**link):
    """One offset voltage whose only change is its drift, at the end of 100 krad."""
    parameters = {"VOS": {"nominal": 0, "unit": "V", "radiation": link}}
    return model(parameters, "VOS", {"years": 10, "dose_krad_per_year": 10}, max=0.002)
