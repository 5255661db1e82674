"""A project that takes an orbit in place of files."""

import json
import subprocess
import sys
from functools import cache

import pytest

from analysis.environment import mission as environment
from analysis.environment.orbit_flux import orbit_flux
from rhaweb.analyses.models import Run
from rhaweb.cli import main
from rhaweb.core.integrity import find_alterations
from rhaweb.core.jobs.runner import drain
from rhaweb.formats.problems import BadFile
from rhaweb.formats.spectra import read_spectra
from rhaweb.formats.upload import Upload
from tests.paths import PUBLISHED, ROOT
from tests.projects.missions import CURVE, Mission, answered, step
from tests.statements.steps import add_part, state
from tests.steps import V1, fail_queued_jobs, listed, upload

POLAR_PHASE = {"apogee_km": 800, "perigee_km": 800, "inclination_deg": 98, "years": 3}
POLAR = POLAR_PHASE | {"solar_confidence": 0.8, "solar_years": 7}
_flux = cache(orbit_flux)


@pytest.fixture(autouse=True)
def computed(monkeypatch):
    orbits = []
    monkeypatch.setattr(environment, "orbit_flux", lambda orbit, progress: orbits.append(orbit) or _flux(orbit))
    return orbits


def settled(mission, **values):
    mission.change(**values)
    drain()
    return answered(mission.api.get(mission.url))


def test_an_orbit_gives_each_line_its_dose_and_the_shielding_that_would_do(api, pages, mission):
    state(api, add_part(api), source="guarantee", pass_krad=30)
    mission.line(number="SIM-P1", shielding_mm=1)
    assert mission.change(orbit=POLAR)["mission_krad"] is None
    assert listed(api, "lines")[0]["state"] == "updating"
    (line,) = mission.lines()
    assert (line["dose_krad"], line["state"]) == (pytest.approx(44.4, rel=0.1), "needs_test")
    assert f"Behind {line['shielding_needed_mm']} mm" in line["next_action"]
    for less_mm, expected in ((0.1, "needs_test"), (0, "guaranteed")):
        assert (
            mission.line(number="SIM-P1", shielding_mm=line["shielding_needed_mm"] - less_mm)["state"] == expected
        )
    project = answered(api.get(mission.url))
    assert (project["mission_years"], project["shielding_mm"]) == (3, 2.54)
    assert 1e9 < project["proton_fluence_cm2"] < line["fluence_cm2"]
    assert "not AP9 and AE9" in pages.get(f"/analyses/{project['orbit_run']}/").text
    assert b"Total (krad(Si))" in pages.get(f"/orbits/{project['orbit_run']}/table/").getvalue()
    assert find_alterations() == []


def test_the_command_and_the_api_agree(api, capsys):
    project = answered(api.post(f"{V1}/projects/", {"name": "Tern", "orbit": POLAR}), 201)
    drain()
    flags = [text for name, value in POLAR.items() for text in (f"--{name.replace('_', '-')}", str(value))]
    assert main(["analyze", "orbit", *flags, "--json"]) == 0
    assert (
        json.loads(capsys.readouterr().out) == answered(api.get(f"{V1}/analyses/{project['orbit_run']}/"))["result"]
    )


def test_rates_are_for_each_lines_shielding_and_private(api, api_as, cast, mission, computed):
    curve = {"weibull_onset": 5, "weibull_width": 20, "weibull_shape": 1, "sigma_cm2": 1e-9}
    state(api, add_part(api), effect="SEU", particle="proton", **curve)
    upload(api, "part,lot,effect,let,fluence,events\nSIM-P1,A,SEL,60,1e7,0\n")
    mission.change(orbit=POLAR)
    thin, thick = (mission.line(number="SIM-P1", shielding_mm=mm) for mm in (1, 20))
    assert (
        thin["hazards"]["upsets"]["rates"][0]["protons"] > 1.3 * thick["hazards"]["upsets"]["rates"][0]["protons"]
    )
    fits = Run.objects.filter(kind="see")
    assert fits.count() == 2
    settled(mission, mission_years=6, shielding_mm=4)
    assert (len(computed), fits.count(), mission.lines()[0]["rates"]["state"]) == (1, 2, "done")
    outsider, fit = api_as(cast.eli), fits[0]
    assert {one["built_in"] for one in listed(outsider, "environments")} == {"geo", "polar"}
    assert not {"orbit", "see"} & {run["kind"] for run in listed(outsider, "analyses")}
    asked = {"kind": "see", "report": fit.subject_id, "options": fit.options}
    assert [client.post(f"{V1}/analyses/", asked).status_code for client in (outsider, api)] == [400, 200]
    assert find_alterations() == []


def test_a_new_orbit_marks_a_waiver_whose_dossier_gives_the_models(pages, reviewer, mission):
    mission.add_history()
    settled(mission, orbit=POLAR)
    waiver = step(reviewer, mission.submitted(), "approve")
    assert "AP8MIN" in pages.get(f"/waivers/{waiver['id']}/").text
    settled(mission, orbit={"years": 10})
    assert mission.read(waiver)["changes"][0].startswith("The dose was")


def test_the_user_chooses_between_an_orbit_and_a_curve(pages, mission):
    computed_krad = settled(mission, orbit=POLAR | {"shielding_mm": 2})["mission_krad"]
    assert mission.send("dose-curve", CURVE)["mission_krad"] == 20
    project = settled(mission, dose_from_orbit=True)
    assert project["mission_krad"] == computed_krad
    assert "Imported: dose-curve.csv" in pages.get(f"/analyses/{project['orbit_run']}/").text
    assert settled(mission, orbit=None)["mission_krad"] == 20


def test_the_form_takes_phases_and_a_preset_replaces_the_old_elements(api, pages, mission):
    settled(mission, orbit=POLAR)
    url, later = f"/projects/{mission.id}/orbit/", {"later_phases.0.preset": "sun_synchronous"}
    refused = pages.post(url, POLAR | later)
    assert list(refused.context["form"].errors) == ["later_phases.0.years"]
    assert (
        pages.post(url, POLAR | later | {"preset": "space_station", "later_phases.0.years": 2}).status_code == 302
    )
    project = answered(api.get(mission.url))
    assert (project["orbit"]["apogee_km"], project["mission_years"]) == (420, 5)
    assert api.patch(mission.url, {"mission_years": 9}).status_code == 400


@pytest.mark.parametrize(
    ("wrong", "field"),
    [
        ({"perigee_km": 80}, "perigee_km"),
        ({"perigee_km": 900}, "perigee_km"),
        ({"years": -1}, "years"),
        ({"inclination_deg": 200}, "inclination_deg"),
        ({"apogee_km": 39_000, "inclination_deg": 63.4}, "argument_of_perigee_deg"),
        ({"longitude_deg": 10}, "longitude_deg"),
        ({"solar_confidence": 90}, "solar_confidence"),
    ],
)
def test_an_impossible_orbit_is_refused_on_its_field(api, mission, wrong, field):
    (error,) = answered(api.patch(mission.url, {"orbit": POLAR | wrong}), 400)["errors"]
    assert (error["column"], Run.objects.count()) == (f"orbit.{field}", 0)


def test_a_failed_orbit_clears_nothing_and_can_be_repeated(api, mission):
    state(api, add_part(api), source="guarantee", pass_krad=300)
    mission.line(number="SIM-P1")
    mission.change(orbit=POLAR)
    fail_queued_jobs("Out of memory.")
    assert mission.lines()[0]["reason"] == "The orbit has no result. Out of memory."
    answered(api.post(f"{mission.url}recompute/"))
    assert mission.lines()[0]["state"] == "guaranteed"


@pytest.mark.usefixtures("shared_sampling")
@pytest.mark.parametrize("name", ["mc7447at-cache-upsets.csv", "xqr4vlx200-por-sefi.csv"])
def test_the_papers_devices_have_a_rate_in_its_orbit(api, mission, name):
    upload(api, PUBLISHED / name, part="PAPER", lot="Published")
    mission.change(orbit={"apogee_km": 450, "perigee_km": 450, "inclination_deg": 51.6, "years": 1})
    (curve,) = mission.line(number="PAPER", shielding_mm="100 mil")["rates"]["curves"]
    assert 0 < curve["low"] < curve["per_day"] < curve["high"]


def test_an_orbit_opens_no_socket_and_nothing_else_loads_astropy():
    script = """
import sys
from rhaweb.cli import main
from analysis.environment import mission
assert "astropy" not in sys.modules
sockets = []
sys.addaudithook(lambda event, _: sockets.append(event) if event.startswith("socket.") else None)
phases = ["--preset", "transfer", "--years", "1", "--then", "preset=geostationary years=15"]
assert main(["analyze", "orbit", *phases]) == 0
assert not sockets, sockets
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert "IGE-2006" in done.stdout


def test_the_shielding_survives_a_typed_dose_and_a_new_orbit_replaces_that_dose(pages, mission):
    settled(mission, orbit=POLAR)
    thin = settled(mission, shielding_mm=0.5)
    typed = settled(mission, mission_krad=5)
    assert (typed["orbit"]["shielding_mm"], typed["proton_fluence_cm2"]) == (0.5, thin["proton_fluence_cm2"])
    assert "is under the orbit" in pages.get(f"/projects/{mission.id}/").text
    assert settled(mission, orbit={"years": 3})["mission_krad"] == 5
    assert settled(mission, orbit={"preset": "space_station", "years": 3})["shielding_mm"] == 0.5
    assert settled(mission, orbit=POLAR)["mission_krad"] == thin["mission_krad"]


def test_no_figure_comes_loose_from_the_orbit(api, mission):
    first = settled(mission, orbit=POLAR)
    for cleared in ({"shielding_mm": None}, {"proton_fluence_cm2": None}, {"mission_krad": None}, {"orbit": {}}):
        assert settled(mission, **cleared) | {"version": 0} == first | {"version": 0}
    sent_back = {name: value for name, value in answered(api.get(mission.url)).items() if name != "version"}
    project = settled(mission, **sent_back | {"orbit": first["orbit"] | {"shielding_mm": 1}})
    assert (project["shielding_mm"], project["fluence_shielding_mm"]) == (1, 1)
    settled(mission, orbit={"later_phases": [POLAR_PHASE]})
    assert "later phases" in api.patch(mission.url, {"orbit": POLAR}).content.decode()


def test_an_exported_curve_keeps_its_duration(api, pages, mission):
    url = f"/orbits/{settled(mission, orbit=POLAR)['orbit_run']}/table/"
    longer = Mission(api, "Longer")
    longer.change(mission_years=15)
    for route in ("dose-curve", "fluence-curve"):
        assert "is for 3 years" in longer.send(route, pages.get(url).getvalue(), 400)["errors"][0]["message"]
    with pytest.raises(BadFile, match="of electrons"):
        read_spectra(Upload("e.csv", pages.get(url, {"table": "trapped_electrons"}).getvalue()))


def test_a_local_dose_gets_no_shielding_off_the_curve(api, mission):
    state(api, add_part(api), source="guarantee", pass_krad=30)
    mission.change(orbit=POLAR)
    line = mission.line(number="SIM-P1", local_krad=500)
    assert (line["state"], line["shielding_needed_mm"]) == ("needs_test", None)


def test_a_stale_orbit_form_changes_nothing(api, pages, mission):
    seen = settled(mission, orbit=POLAR)["version"]
    assert 'name="seen_version"' in pages.get(f"/projects/{mission.id}/orbit/").text
    settled(mission, mission_years=15)
    pages.post(f"/projects/{mission.id}/orbit/", POLAR | {"seen_version": seen})
    assert answered(api.get(mission.url))["mission_years"] == 15


def test_a_circuit_with_a_milder_mission_than_the_orbit_is_not_green(api, pages, mission):
    model = """
name: SIM divider
mission: {years: 3, dose_krad: 12, shielding_mm: 2.54}
parameters: {V: {nominal: 1, tolerance: 1%}}
subcircuits: {Out: {equation: V, min: 0.5, max: 2}}
"""
    settled(mission, orbit=POLAR)
    circuit = answered(api.post(f"{V1}/circuits/", {"project": mission.id, "model": model}), 201)
    api.post(f"{V1}/analyses/", {"kind": "circuit", "circuit": circuit["id"]})
    drain()
    assert "Meets mission" in pages.get(f"/projects/{mission.id}/").text
    settled(mission, mission_years=15)
    assert "Mission too mild" in pages.get(f"/projects/{mission.id}/").text
    assert "in 15 years" in answered(api.get(f"{V1}/circuits/{circuit['id']}/"))["under_the_orbit"]
