from rhaweb.demo import circuit, parts
from tests.steps import V1, listed


def test_the_demo_adds_its_circuits_once_and_only_to_its_own_mission(api):
    parts.load_simulated()
    api.post(f"{V1}/projects/", {"name": "Demo mission", "mission_krad": 20})
    demo = api.post(f"{V1}/projects/", {"name": "Demo mission", "mission_krad": 20, "marking": "DEMONSTRATION"})
    circuit.load()
    circuit.load()
    assert [each["project"] for each in listed(api, "circuits")] == [demo.json()["id"]] * 2
    assert [run["status"] for run in listed(api, "analyses", kind="circuit")] == ["queued"] * 2
