"""One made-up spectrum, written as each program would write it. Its integral flux is 1/L² per m² s sr."""

from math import pi

import numpy as np
import pytest

from rhaweb.formats.problems import BadFile
from rhaweb.formats.spectra import SpectrumOptions, read_spectra
from rhaweb.formats.spectra.options import flare_named
from rhaweb.formats.upload import Upload
from tests.paths import PUBLISHED, SIMULATED, outside

LETS = np.geomspace(0.001, 100, 41)
FLUX = LETS**-2
PER_GRAM = 2 * LETS**-3 / 1000


def lines(*columns, between=","):
    return "".join(between.join(f"{value:.6E}" for value in row) + "\n" for row in zip(*columns, strict=True))


def creme(kind, values):
    return (
        f"  2 sim.let      200 {kind}\n %Created by CREME96:LETSPEC_DRIVER\n %Thickness =   100.0 mils ALUMINUM\n"
        f" 1.0E+00 1.0E+05   41   2  92\n\n{lines(values)}"
    )


def spenvis(segment, days, scale, unit="m!u-2!n sr!u-1!n s!u-1!n"):
    return (
        f"'*', 9, 1, 4, 2, 2, 2, 41, 0\n'ORB_HDR', -1,'SIM'\n'ORB_MJD', 1, 100,' '\n"
        f"'ORB_TSE', 1, {100 + days},' '\n"
        f"'PS Annotation', 2, 1\n'Segment {segment}: SIM'\n 0.05, 0.00, 0.00\n"
        f"'LET','MeV cm!u2!n g!u-1!n', 1,'LET(Si)'\n'IFlux','{unit}', 1,'Integral Flux'\n"
        f"{lines(LETS * 1000, FLUX * scale)}'End of Block'\n"
    )


def read(content, **options):
    return read_spectra(Upload("any.txt", content.encode("latin-1")), SpectrumOptions(**options))


FORMS = {
    "CREME96 integral": creme(5, FLUX),
    "CREME96 differential": creme(6, PER_GRAM),
    "SPENVIS": spenvis(1, 10, 1),
    "SPENVIS fluence": spenvis(1, 10, 864_000 * 4 * pi / 1e4, "cm!u-2!n"),
    "SPENVIS segments": spenvis(1, 30, 0.5) + spenvis(2, 10, 2.5),
    "OMERE": "% OMERE 5.6, 98°\n% MeV.cm2.mg-1 cm-2.s-1 x\n" + lines(LETS, FLUX * 4 * pi / 1e4, FLUX, between=" "),
    "bare": lines(LETS, FLUX, between=" "),
    "commented": "# LET spectrum of my orbit\n# altitude 800\n# 1 2\n" + lines(LETS, FLUX, between=" "),
    "falling order": "let,flux\n" + lines(LETS[::-1], FLUX[::-1]),
    "per day": "LET (MeV cm2/g);Flux (/cm2/day)\n" + lines(LETS * 1000, FLUX * 4 * pi * 8.64, between=";"),
    "differential": "LET (MeV cm2/mg),Differential flux (/m2/s/sr)\n" + lines(LETS, PER_GRAM * 1000),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_flux(form):
    (spectrum,) = read(FORMS[form]).spectra
    assert spectrum.particle == "ion"
    assert spectrum.above(np.array([0.01, 0.5, 2])) == pytest.approx([1e4, 4, 0.25], rel=2e-3)


def test_units_that_were_assumed_are_said():
    assert [warning.code for warning in read(FORMS["bare"]).warnings] == ["units_assumed"]
    assert read(FORMS["per day"].replace("Flux", "Integral flux")).warnings == ()


def test_one_segment_of_a_mission_can_be_picked():
    (spectrum,) = read(FORMS["SPENVIS segments"], segment=2).spectra
    assert spectrum.above(np.array([1.0])) == pytest.approx([2.5])


@pytest.mark.parametrize(
    ("name", "particles", "orbit", "elements"),
    [
        ("q800a90i100Z2.DLT", ["ion"], "800 km, 90°", (2, 92)),
        ("q800a90i100-protons.TFX", ["proton"], "800 km, 90°", (1, 1)),
        ("spenvis_nlof_srimsi-geo.txt", ["ion", "proton"], "35,786 km, 0°", (1, 92)),
        ("omere-800km.let", ["ion"], "800 km, 98°", (1, 92)),
    ],
)
def test_real_files_say_what_they_hold(name, particles, orbit, elements):
    spectra = read_spectra(Upload("unnamed", outside(name).read_bytes())).spectra
    assert [spectrum.particle for spectrum in spectra] == particles
    assert (spectra[0].orbit.partition(";")[0], spectra[0].elements) == (orbit, elements)
    assert spectra[0].shielding


@pytest.mark.parametrize("name", ["spenvis_nlol_srimsi.txt", "spenvis_s2o_all.txt", "q800a90i100Z2.HUP"])
def test_other_output_of_the_same_programs_is_refused(name):
    with pytest.raises(BadFile, match="spectrum"):
        read_spectra(Upload(name, outside(name).read_bytes()))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ((PUBLISHED / "xqr4vlx200-por-sefi.csv").read_text(), "No spectrum"),
        ((SIMULATED / "failure-doses.csv").read_text(), "No spectrum"),
        ((PUBLISHED / "reference-let-spectra.csv").read_text(), "Which column"),
        ("Dear colleague,\nhere is the file.\n", "No spectrum"),
        (creme(5, FLUX[:-3]), "cut off"),
        (spenvis(1, 10, 1)[:-150], "cut off"),
        ("let,integral flux\n1,5\n2,9\n3,1\n", "cannot rise"),
        ("let,flux\n1,5\n2,-1\n3,1\n", "negative"),
        ("let,flux\nNaN,9\n1,5\n2,3\n3,1\n", "row 2: .* not a number"),
        ("let,flux\n1,0\n2,0\n3,0\n", "zero everywhere"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_that_is_no_spectrum_is_refused_with_the_cause(content, cause):
    with pytest.raises(BadFile, match=cause):
        read(content)


@pytest.mark.parametrize("between", [",", " ", ";"])
def test_a_third_unheaded_column_is_named_and_not_used(between):
    result = read(lines(LETS * 1000, FLUX, PER_GRAM, between=between))
    assert result.spectra == read(lines(LETS * 1000, FLUX)).spectra
    assert "Not used: column 3" in result.warnings[0].message


@pytest.mark.parametrize("second", [PER_GRAM * 1000, LETS * 1.1], ids=["differential", "rising"])
def test_an_unheaded_flux_in_doubt_is_picked_by_its_number(second):
    content = lines(LETS, second, FLUX)
    with pytest.raises(BadFile, match="Which column"):
        read(content)
    (spectrum,) = read(content, flux_column="3", let_unit="MeV cm2/mg", flux_unit="/cm2/s/sr").spectra
    assert spectrum.above(np.array([2.0])) == pytest.approx([2500], rel=2e-3)


def omere(comments):
    return FORMS["OMERE"].replace("\n", f"\n{comments}\n", 1)


def creme_in(mode):
    return FORMS["CREME96 integral"].replace(" %Thick", f" %Input File: flare.flx\n %IMODE  = {mode}\n %Thick")


def with_solar_particles(form):
    return FORMS[form].replace("'*', 9,", "'*', 10,").replace("'ORB_MJD'", "'LET_ISP', 1, 1,' '\n'ORB_MJD'")


@pytest.mark.parametrize(
    ("content", "options", "flare"),
    [
        (omere("%==== Solar flare ions ====\n% CREME96 worst case 1 day"), {}, "worst day"),
        (omere("%==== Solar flare protons ====\n% ONERA"), {}, "solar particle event"),
        (omere("% File: C:\\flare study\\a.let\n%==== Solar mean ions ===="), {}, ""),
        (creme_in("2 SOLAR-ENERGETIC PARTICLE MODE: WORST-WEEK MODEL"), {}, "worst week"),
        (creme_in("3 PEAK 5-MINUTE-AVERAGED FLUX"), {}, "worst 5 minutes"),
        (creme_in("1"), {}, "solar particle event"),
        (creme_in("0 SOLAR-QUIET MODE: YEAR = 1977.0"), {}, ""),
        (with_solar_particles("SPENVIS"), {}, "solar particle event"),
        (with_solar_particles("SPENVIS fluence"), {}, ""),
        ("# GEO, worst day, 100 mils\n" + FORMS["bare"], {}, "worst day"),
        ("# Solar minimum, no flare\n" + FORMS["bare"], {}, ""),
        ("# Flare study\n" + FORMS["bare"], {"flare": "no"}, ""),
        (FORMS["bare"], {"flare": "yes"}, "solar particle event"),
        ("LET,Quiet flux,Worst_week flux\n" + lines(LETS, FLUX, FLUX), {"flux_column": "Quiet flux"}, ""),
        ("LET,Quiet,Worst_week\n" + lines(LETS, FLUX, FLUX), {"flux_column": "Worst_week"}, "worst week"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_flare_is_told_by_the_files_own_words(content, options, flare):
    assert read(content, **options).spectra[0].flare == flare


def test_a_programs_flare_cannot_be_called_a_mission_average():
    with pytest.raises(BadFile, match="solar flare"):
        read(creme_in("1"), flare="no")


@pytest.mark.parametrize(
    ("header", "points", "flux"),
    [
        ("LET (MeV cm2/mg),Differential flux (/m2/s/sr/(MeV cm2/g))", LETS, PER_GRAM),
        ("LET (MeV cm2/g),Differential flux (/m2/s/sr/(MeV cm2/mg))", LETS * 1000, PER_GRAM * 1000),
        ("LET (MeV cm2/mg),Differential flux (/m2/s/sr/(keV/um))", LETS, PER_GRAM * 1000 / 232.9),
        ("LET (MeV cm2/mg),Integral flux (x10^3 /m2/s/sr)", LETS, FLUX / 1000),
        ("LET (MeV cm2/mg),Integral flux (1e-3 /m2/s/sr)", LETS, FLUX * 1000),
        ("LET (MeV cm2/mg),Integral flux (/m2/sec/sterad)", LETS, FLUX),
        ("Energy (MeV),Flux (/m2/s/sr/keV)", LETS, PER_GRAM),
        ("Energy (GeV),Differential flux (/m2/s/sr/MeV)", LETS / 1000, PER_GRAM * 1000),
        ("Energy (MeV),Flux above E MeV (/m2/s/sr)", LETS, FLUX),
    ],
)
def test_all_of_a_flux_header_counts(header, points, flux):
    (spectrum,) = read(f"{header}\n{lines(points, flux)}").spectra
    assert spectrum.above(np.ones(1))[0] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("title", ["SEP event", "Aug 1972", "no geomagnetic shielding worst day"])
def test_other_names_of_a_flare(title):
    assert flare_named(title)
