from dataclasses import replace

import pytest

from analysis.results import InputError
from rhaweb.core.integrity import find_alterations
from rhaweb.environments.models import DoseCurve, FluenceCurve
from rhaweb.environments.services import add_curve, add_fluence_curve
from rhaweb.formats.dose_depth import CurveOptions, read_curve
from rhaweb.formats.fluence_depth import read_fluence_curve
from rhaweb.formats.upload import Upload
from tests.steps import V1, listed

FLUENCES = Upload("niel.csv", b"5 years\nmm,50 MeV protons/cm2\n1,16e10\n4,1e10\n")


def test_a_curve_of_an_earlier_release_takes_its_duration_from_its_file(cast, api, pages):
    upload = Upload("old.csv", b"mm,5 years (krad),15 years (krad)\n1,80,240\n2,20,60\n")
    read = read_curve(upload, CurveOptions(dose_column="15 years (krad)"))
    curve = add_curve(replace(read, years=None), upload, scope="", by=cast.erin)
    assert api.get(f"{V1}/dose-curves/{curve.pk}/").json()["years"] == 15
    assert "<dd>15 years</dd>" in pages.get(curve.get_absolute_url()).content.decode()
    assert DoseCurve.objects.get().years is None
    assert find_alterations() == []


def test_a_fluence_curve_is_shown_interpolated_and_verified(cast, api, pages):
    curve = add_fluence_curve(read_fluence_curve(FLUENCES), FLUENCES, scope="", by=cast.erin)
    assert curve.fluence_at(2) == pytest.approx(16e10 / 2**2)
    with pytest.raises(InputError, match="outside the fluence curve"):
        curve.fluence_at(5)
    assert [(each["years"], each["fluences_cm2"]) for each in listed(api, "fluence-curves")] == [(5, [16e10, 1e10])]
    assert "<dd>5 years</dd>" in pages.get(curve.get_absolute_url()).content.decode()
    assert pages.get(f"{curve.get_absolute_url()}file/").getvalue() == FLUENCES.content
    assert find_alterations() == []
    FluenceCurve.objects.update(years=15)
    assert find_alterations() == [f"The fluence curve {curve.pk} was altered: years."]


def test_an_outsider_sees_no_fluence_curve(cast, api, pages):
    url = add_fluence_curve(
        read_fluence_curve(FLUENCES), FLUENCES, scope="project:9", by=cast.erin
    ).get_absolute_url()
    assert listed(api, "fluence-curves") == []
    assert {pages.get(url).status_code, pages.get(f"{url}file/").status_code} == {404}
