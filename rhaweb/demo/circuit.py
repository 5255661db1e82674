"""Two circuits of the demo mission: one drifts as a simulated lot does, and one as a simulated part's history."""

from contextlib import suppress

from analysis.results import InputError
from rhaweb.analyses.services import start_run
from rhaweb.circuits import runs, services
from rhaweb.core.models import system_user
from rhaweb.demo.loading import example
from rhaweb.projects.models import Project

_ON_HISTORY = """\
name: Undervoltage monitor (simulated)
description: The reference's flight lot is untested, so its drift is that of a new lot in the part's history.
mission: {years: 5, dose_krad: 25, shielding_mm: 2.5, temperature_c: [-30, 70]}
parameters:
  VREF: {nominal: 2.5, unit: V, part: U3, tolerance: 0.2%, radiation: {history: SIM-REF4, parameter: Vout}}
  R24: {nominal: 10k, unit: Ω, tolerance: 0.1%, tempco_per_c: 25ppm, aging_per_year: 0.01%}
  R25: {nominal: 10k, unit: Ω, tolerance: 0.1%, tempco_per_c: 25ppm, aging_per_year: 0.01%}
subcircuits:
  threshold: {equation: VREF * (R24 + R25) / R25, unit: V, min: 4.96, max: 5.04}
"""


def load() -> None:
    demo = Project.objects.filter(name="Demo mission", marking__startswith="DEMONSTRATION", circuits=None).first()
    if demo is None:
        return
    for text in (example("simulated/circuit.yaml").content.decode(), _ON_HISTORY):
        # The demo left out any simulated part whose number a user's data already had.
        with suppress(InputError):
            start_run(
                runs.KIND, services.add_circuit(demo, text, by=system_user()), {}, by=system_user(), keep=True
            )
