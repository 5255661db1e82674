"""A policy, a dose and results in; a state, reasons and caveats out. Runs, lines and waivers all ask here."""

# The analyses ask these modules for their recommendation, so they must start loading first.
import analysis.tid  # noqa: F401
