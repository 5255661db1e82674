import numpy as np
import pytest

from analysis.results import InputError
from analysis.tid.dose_depth import dose_behind
from rhaweb.formats.dose_depth import CurveOptions, read_curve
from rhaweb.formats.problems import BadFile
from rhaweb.formats.thickness import typed_thickness
from rhaweb.formats.upload import Upload
from tests.formats.files import as_xlsx
from tests.paths import outside

# Both are made-up doses in the layouts of the two programs.
SPENVIS = """'*', 8, 1, 3, 0, 2, 4, 3, 0
'SPENVIS 4.6'
'PLT_HDR', -1,'4pi Dose at Centre of Al Spheres'
'PLT_LEG', -3,'Total','Electrons','Trapped Protons'
'Thick','mm',  1,'Aluminium Absorber Thickness'
'Dose','rad',  3,'Dose in Si'
 1.0000E+00, 8.0000E+04, 7.0000E+04, 1.0000E+04
 2.0000E+00, 2.0000E+04, 1.5000E+04, 5.0000E+03
 4.0000E+00, 5.0000E+03, 3.0000E+03, 2.0000E+03
'End of File'
"""
OMERE = """%==================================
% OMERE 5.6 - TOTAL DOSE from SHIELDOSE
% Creation : 2024/01/02    10:11:12
% Start mission : 2027
% Inclination :          98.000°
% Confidence level = 80.000000

% Target material            : SILICON

% SOLID SPHERE DOSE CURVE
% Thickness    Trapped     Trapped     Other_Gamma   Total
%   Al        electrons    protons      photons     Dose
%  mm_Al          rad         rad         rad         rad
  1.000e+00   7.000e+04   1.000e+04   0.000e+00   8.000e+04
  2.000e+00   1.500e+04   5.000e+03   0.000e+00   2.000e+04
  4.000e+00   3.000e+03   2.000e+03   0.000e+00   5.000e+03
"""


def read(content, **options):
    return read_curve(
        Upload("curve", content.encode("latin-1") if isinstance(content, str) else content), CurveOptions(**options)
    )


def codes(curve):
    return {warning.code for warning in curve.warnings}


def test_a_real_spenvis_file_gives_its_total_dose():
    curve = read(outside("spenvis_s2o_all.txt").read_bytes())
    assert (curve.source, len(curve.depths_mm), curve.warnings) == ("SPENVIS", 25, ())
    assert dose_behind(4, curve.depths_mm, curve.doses_krad) == 62.517
    assert curve.years == pytest.approx(1825 / 365.25)


@pytest.mark.parametrize("name", ["spenvis_nlol_srimsi.txt", "omere-800km.let", "bom-pycubed.csv"])
def test_other_output_of_the_same_programs_is_refused(name):
    with pytest.raises(BadFile):
        read(outside(name).read_bytes(), thickness_unit="mm", dose_unit="rad")


@pytest.mark.parametrize(
    "content",
    [
        SPENVIS,
        OMERE,
        OMERE.replace("\n", "\r\n"),
        "Thickness (mm),Dose (krad(Si))\n1,80\n2,20\n4,5\n",
        "shielding_mm,dose_krad\n4,5\n2,20\n1,80\n",
        "Dose in rad(Si);Al thickness, cm\n80000;0,1\n20000;0,2\n5000;0,4\n",
        "Five years, polar\n\ndepth [mm]\tTID [Gy]\n1\t800\n2\t200\n4\t50\n",
        "# Thickness (mm)   Total dose (krad)\n1 80\n2 20\n4 5\n",
        "mm,Electrons (krad),Protons (krad),Total (krad)\n1,70,10,80\n2,15,5,20\n4,3,2,5\n",
        "Shielding,Dose\n1 mm,80 krad\n2 mm,20 krad\n4 mm,5000 rad\n",
        as_xlsx({"TID": [["Mission A"], [], ["Al (mm)", "Dose (krad)"], [1, 80], [2, 20], [4, 5]]}),
    ],
    ids=range(11),
)
def test_every_layout_gives_the_same_curve(content):
    curve = read(content)
    assert (curve.depths_mm, curve.doses_krad) == ((1, 2, 4), (80, 20, 5))
    assert codes(curve) <= {"target_assumed"}


@pytest.mark.parametrize(("unit", "mm"), [("mils", 0.0254), ("g/cm2", 10 / 2.7), ("g cm!u-2!n", 10 / 2.7)])
def test_mils_and_areal_density_become_millimetres(unit, mm):
    assert read(SPENVIS.replace("'mm'", f"'{unit}'")).depths_mm == pytest.approx((mm, 2 * mm, 4 * mm))


def test_a_typed_shielding_may_name_its_unit():
    assert [typed_thickness(text) for text in ("2.5", "100 mil", "0.27 g/cm²", "0.1 in")] == [2.5, 2.54, 1, 2.54]


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (SPENVIS.replace("Dose in Si", "Dose in GaAs"), "target_not_silicon"),
        (SPENVIS.replace("Dose in Si", "Dose in SiO!d2!n"), "target_not_silicon"),
        (OMERE.replace("SILICON", "WATER"), "target_not_silicon"),
        (OMERE.replace("SILICON", "SILICON DIOXIDE"), "target_not_silicon"),
        (OMERE.replace("SILICON", "SILICON CARBIDE"), "target_not_silicon"),
        ("mm,Dose rad(SiO2)\n1,80\n2,20\n", "target_not_silicon"),
        ("mm,krad\n1,80\n2,20\n", "target_assumed"),
        (SPENVIS.replace("4pi Dose at Centre of Al Spheres", "Dose in Finite Al Slab Shields"), "slab_geometry"),
        ("mm,krad(Si)\n1,80\n2,20\n4,0\n", "zero_dose"),
    ],
    ids=range(9),
)
def test_a_doubtful_curve_is_read_with_a_warning(content, code):
    assert codes(read(content)) == {code}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("1,80\n2,20\n", "no unit"),
        ("mm,rad/day\n1,80\n2,20\n", "dose rate"),
        ("mm,krad\n1,80\n", "at least two"),
        ("mm,krad\n1,20\n2,80\n", "rises"),
        ("mm,krad\n1,80\n1,70\n2,20\n", "second, different dose"),
        ("mm,krad\n1,80\n2,lots\n4,5\n", "row 3"),
        ("mm,krad\n#DIV/0!,80\n2,20\n4,5\n", "row 2"),
        ("mm,krad\n-1,80\n2,20\n", "row 2"),
        ("mm,Electrons (krad),Protons (krad)\n1,70,10\n2,15,5\n", "Which column"),
        (SPENVIS.partition(" 4.0000E+00")[0], "cut off"),
    ],
    ids=range(11),
)
def test_a_bad_curve_is_refused_with_its_cause(content, cause):
    with pytest.raises(BadFile, match=cause):
        read(content)


def test_options_give_the_units_that_a_file_lacks():
    curve = read("100,8000\n200,2000\n", thickness_unit="mil", dose_unit="rad")
    assert (curve.depths_mm, curve.doses_krad) == ((2.54, 5.08), (8, 2))


def test_a_power_law_is_interpolated_exactly_and_never_extrapolated():
    depths = (1, 2, 4, 10)
    doses = [80 / depth**2 for depth in depths]
    for depth in np.linspace(1, 10, 19):
        assert dose_behind(depth, depths, doses) == pytest.approx(80 / depth**2)
    for depth in (0.999, 10.001):
        with pytest.raises(InputError, match="outside the dose-depth curve"):
            dose_behind(depth, depths, doses)


ROWS = "1,80\n2,20\n"
ORBITS = (
    "% Period during solar activity : 6.5 year(s)\n% == Orbit 1/2 ==\n% Duration : 6 month(s)\n% == Orbit 2/2 ==\n"
)


@pytest.mark.parametrize(
    ("content", "years"),
    [
        (SPENVIS.replace("'PLT_HDR'", "'MIS_DUR',  1, 7.305000E+02,'days'\n'PLT_HDR'"), 2),
        (OMERE.replace("% Target", ORBITS + "% Duration : 15 year(s)\n% Target"), 15.5),
        (OMERE, None),
        ("mm,krad/yr\n" + ROWS, 1),
        ("# 15 year mission\nmm,Dose per year (krad)\n" + ROWS, 1),
        ("mm,dose_5yr_krad\n" + ROWS, 5),
        ("# 1,461 days\nmm,krad\n" + ROWS, 4),
        ("Duration (years),7.5\nmm,krad\n" + ROWS, 7.5),
        ("# 5 years\n# mm krad\n1 80\n2 20\n", 5),
        ("mm,krad\n" + ROWS + "For 2 years and 6 months\n", 2.5),
        ("Segment 1: 1 year\nSegment 2: five years\nmm,krad\n" + ROWS, 6),
        ("mm,Total (krad),Dose per year (krad)\n1,80,8\n2,20,2\n", None),
        ("Duration,5,years\nmm,Electrons (krad),Total (krad)\n1,7,80\n2,1,20\n", 5),
        ("Start year: 2027\nmm,krad\n" + ROWS, None),
    ],
    ids=range(14),
)
def test_the_duration_is_what_the_file_says(content, years):
    curve = read(content)
    assert (curve.years, curve.doses_krad[:2]) == (years, (80, 20))
    assert "duration_unclear" not in codes(curve)


@pytest.mark.parametrize("note", ["5-7 years", "7,5 years", "1.826 days", "5 years and 2 years more", "0 years"])
def test_an_unclear_duration_is_not_guessed(note):
    curve = read(f"Mission of {note}\nmm,krad\n{ROWS}")
    assert curve.years is None
    assert "duration_unclear" in codes(curve)
