"""Heavy-ion and proton run logs."""

from rhaweb.formats.beam_runs.export import TEMPLATE, export_logs
from rhaweb.formats.beam_runs.options import ROLES, BeamOptions
from rhaweb.formats.beam_runs.reader import logs_in, read_logs
from rhaweb.formats.beam_runs.rules import holds_beam_runs, propose

__all__ = ["ROLES", "TEMPLATE", "BeamOptions", "export_logs", "holds_beam_runs", "logs_in", "propose", "read_logs"]
