import pytest

from rhaweb.formats.fluence_depth import FluenceCurveOptions, read_fluence_curve
from rhaweb.formats.problems import BadFile
from rhaweb.formats.upload import Upload
from tests.formats import test_dose_depth as dose
from tests.paths import outside

# Made-up values in the layout of spenvis_nio.txt.
BLOCK = """'*', 9, 1, 3, 1, 2, 4, 2, 0
'MOD_ABB', -1,'NIE'
'MIS_DUR',  1, 7.305000E+02,'days'
'PLT_LEG', -3,'Total','Trapped Protons','Solar Protons'
'NIEL damage curve: JPL Si'
'Thick','mm',  1,'Spherical Al Shield Radius'
'Dose',{}
 1.0000E+00, 4.0000E+{power}, 3.0000E+{power}, 1.0000E+{power}
 2.0000E+00, 2.0000E+{power}, 1.0000E+{power}, 1.0000E+{power}
'End of Block'
"""
DAMAGE = BLOCK.format("'MeV g(Si)!u-1!n',  3,'Displacement Damage Dose'", power="08")
NIEL = DAMAGE + BLOCK.format("'cm!u-2!n',  3,'Damage equivalent  10.0 MeV proton fluence'", power=10)
ROWS = "\n1,4e10\n2,2e10\n"


def read(content, **options):
    return read_fluence_curve(Upload("curve", content.encode()), FluenceCurveOptions(**options))


# Published NIEL in silicon, MeV cm²/g: 7.9e-3 for 10 MeV protons, 3.65e-3 for 50 MeV, 2.037e-3 for 1 MeV neutrons.
@pytest.mark.parametrize(
    ("content", "first"),
    [
        (NIEL, 4e10 * 7.9e-3 / 3.65e-3),
        (DAMAGE, 4e8 / 3.65e-3),
        ("mm,50 MeV proton fluence (cm⁻²)" + ROWS, 4e10),
        ("mm,1 MeV eq. neutrons/cm2" + ROWS, 4e10 * 0.558),
        ("Equivalent proton energy: 10 MeV\nShielding (mm),Shielded fluence" + ROWS, 4e10 * 7.9e-3 / 3.65e-3),
        ("mm,Total dose (krad),TNID (MeV/g)\n1,80,4e8\n2,20,2e8\n", 4e8 / 3.65e-3),
        ("mm,Fluence (1e10 p/cm2 at 50 MeV protons)\n1,4\n2,2\n", 4e10),
        ("# Thickness (mm)  1 MeV neutron fluence\n1 4e10\n2 2e10\n", 4e10 * 0.558),
    ],
    ids=range(8),
)
def test_every_reference_becomes_50_mev_protons(content, first):
    curve = read(content)
    assert curve.depths_mm == (1, 2)
    assert curve.fluences_cm2 == pytest.approx((first, first / 2), rel=0.005)
    assert ("converted" in dose.codes(curve)) == (first != 4e10)
    assert curve.years == (2 if curve.source == "SPENVIS" else None)


def test_a_reference_that_the_file_lacks_is_asked_for():
    with pytest.raises(BadFile) as refused:
        read("mm,Proton fluence" + ROWS)
    assert [question.option for question in refused.value.questions] == ["reference"]
    assert read("mm,Proton fluence" + ROWS, reference="50 MeV protons").fluences_cm2 == (4e10, 2e10)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (NIEL.replace("JPL Si", "Summers GaAs"), "silicon"),
        ("mm,DDD (MeV/g(InP))" + ROWS, "silicon"),
        ("Energy (MeV),Fluence" + ROWS, "spectrum"),
        ("mm,Protons > 10 MeV" + ROWS, "above an energy"),
        ("mm,Flux (p/cm2/s)" + ROWS, "rate"),
        ("mm,Fluence (p/m2)" + ROWS, "per cm²"),
        ("mm,krad(Si)" + ROWS, "as a dose curve"),
        (dose.SPENVIS, "total ionizing dose"),
        ("mm,Fluence\n1,4e10\n2,-2e10\n", "row 3.*negative"),
        ("1 mm,80\n2 mm,20\n", "less than any mission"),
        (NIEL.rpartition(" 2.0000E+00")[0], "cut off"),
    ],
    ids=range(11),
)
def test_a_bad_curve_is_refused_with_its_cause(content, cause):
    with pytest.raises(BadFile, match=cause):
        read(content, reference="50 MeV protons")


@pytest.mark.parametrize("name", ["spenvis_nlof_srimsi-geo.txt", "spenvis_nlol_srimsi.txt"])
def test_real_let_spectra_are_refused(name):
    with pytest.raises(BadFile, match="spectra"):
        read(outside(name).read_text())


@pytest.mark.parametrize(
    "content", [NIEL, "mm,Fluence (p/cm2)" + ROWS, "mm,Non-ionizing dose (rad)" + ROWS], ids=range(3)
)
def test_displacement_is_never_read_as_total_dose(content):
    with pytest.raises(BadFile, match="as a fluence curve"):
        dose.read(content, dose_unit="rad")
