"""What the user can tell the reader of run logs."""

from dataclasses import dataclass
from typing import Literal

from analysis.results import option
from rhaweb.formats.answers import LOT_ROLES, LotFileOptions

ROLES = {
    "ignore": "Not used",
    "let": "LET",
    "effective_let": "LET, already divided by cos θ",
    "energy": "Proton energy",
    "fluence": "Fluence",
    "effective_fluence": "Fluence, already multiplied by cos θ",
    "events": "Number of events",
    "effect_events": "Events of the effect in the header",
    "effect": "Name of the effect",
    "angle": "Tilt",
    "ion": "Ion",
    "run": "Run number",
    "bits": "Bits under test",
    "voltage": "Supply voltage",
    "drain_v": "Drain or reverse voltage",
    "gate_v": "Gate voltage",
    "temperature": "Temperature",
    "run_exclusion_reason": "Why the run is left out",
    "valid": "Whether the run counts: no leaves it out",
    "void": "Whether the run is void: yes leaves it out",
    "serial": "Serial number",
    "condition": "Test condition",
    **LOT_ROLES,
    "exclusion_reason": "An export's reason to exclude the lot",
}


@dataclass(frozen=True, kw_only=True)
class BeamOptions(LotFileOptions):
    roles = ROLES

    tilt: Literal["", "effective"] = option(
        "", "Tilted beam runs", "Effective means that LET and fluence already allow for the tilt."
    )
