"""Total-dose reports as test labs write them."""

from rhaweb.formats.total_dose.common_units import in_common_units
from rhaweb.formats.total_dose.export import TEMPLATES, export_reports
from rhaweb.formats.total_dose.options import ROLES, TotalDoseOptions
from rhaweb.formats.total_dose.reader import read_reports

__all__ = ["ROLES", "TEMPLATES", "TotalDoseOptions", "export_reports", "in_common_units", "read_reports"]
