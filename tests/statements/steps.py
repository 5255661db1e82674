from tests.projects.missions import answered
from tests.steps import V1


def add_part(api, number="SIM-P1", **values):
    return answered(api.post(f"{V1}/parts/", {"number": number, **values}), 201)["id"]


def state(api, part, status=201, **values):
    body = {"part": part, "effect": "TID", "source": "test", "citation": "Report 7", **values}
    return answered(api.post(f"{V1}/statements/", body), status)
