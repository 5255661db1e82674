"""Dose-depth curves: SHIELDOSE output from SPENVIS and OMERE, or a table of thickness and dose."""

from rhaweb.formats.dose_depth.options import CurveOptions, DoseDepthCurve
from rhaweb.formats.dose_depth.reader import read_curve, years_of_stored

__all__ = ["CurveOptions", "DoseDepthCurve", "read_curve", "years_of_stored"]
