"""Dose-depth curves: SHIELDOSE output from SPENVIS and OMERE, or a table of thickness and dose."""

from rhaweb.formats.dose_depth.options import Curve, CurveOptions
from rhaweb.formats.dose_depth.reader import read_curve

__all__ = ["Curve", "CurveOptions", "read_curve"]
