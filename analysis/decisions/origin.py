"""Whether the records show that a flight lot comes from where the evidence does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from analysis.tid.identity import ORIGIN_KEYS
from analysis.tid.phrases import listed

ORIGIN_FIELDS = tuple(ORIGIN_KEYS)


@dataclass(frozen=True)
class Origin:
    status: Literal["shown", "unknown", "differs"]
    detail: str


def compare_origins(flight: Mapping[str, str], tested: Sequence[Mapping[str, str]], *, sifted: bool) -> Origin:
    """Each mapping holds ORIGIN_FIELDS, empty where unknown.

    `sifted` says that the analysis leaves out tested lots of another foundry or revision than the flight lot's.
    """
    mixed = False
    for name, key in ORIGIN_KEYS.items():
        stated = [lot[name] for lot in tested if lot[name]]
        same = [key(value) == key(flight[name]) for value in stated if flight[name]]
        if same and not any(same):
            noun = name.replace("_", " ")
            return Origin(
                "differs", f"The flight lot's {noun} is {flight[name]}, and the evidence's is {listed(stated)}."
            )
        mixed = mixed or not all(same)
    if not _is_known(flight):
        return Origin("unknown", "The records do not give the flight lot's foundry and process revision.")
    if not tested or not all(map(_is_known, tested)) or (mixed and not sifted):
        return Origin("unknown", "The records do not show that every tested lot shares the flight lot's origin.")
    origin = f"{flight['foundry']}, process revision {flight['process_revision']}"
    return Origin("shown", f"The flight lot and the evidence are from {origin}.")


def _is_known(lot: Mapping[str, str]) -> bool:
    return bool(lot["foundry"] and lot["process_revision"])
