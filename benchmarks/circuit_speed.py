"""Worst-case circuit analysis: `python -m benchmarks.circuit_speed`.

The comparison needs the `worstcase` package, which RHAweb does not depend on: `pip install worstcase`.
"""

import sys
from collections.abc import Mapping
from importlib.metadata import version
from importlib.util import find_spec
from math import isclose
from typing import Any

import yaml

from analysis.circuit import CircuitResult, analyze_circuit
from analysis.circuit.checks import prepare
from benchmarks.measure import hardware, measure
from rhaweb.formats.circuit.document import YamlDocument
from rhaweb.formats.circuit.reader import read_circuit

LEAST_SPEEDUP, MOST_EVA_S, MOST_SYSTEM_S, MOST_SYSTEM_MB = 50, 1.0, 30.0, 500
TOLERANCE = 0.01


def nominals(stages: int) -> dict[str, float]:
    return {f"{name}{n}": 1000.0 * size + 10 * n for n in range(stages) for size, name in enumerate("abfg", 1)}


def cascade(stages: int) -> str:
    """Dividers and amplifiers in a row, of four resistors each. One of the four appears twice."""
    return " * ".join(f"b{n} / (a{n} + b{n}) * (1 + f{n} / g{n})" for n in range(stages))


def our_extremes(stages: int) -> tuple[float, float]:
    """From the model's text, as a user gives it."""
    rows = "".join(
        f"  {name}: {{nominal: {x}, tolerance: {TOLERANCE:%}}}\n" for name, x in nominals(stages).items()
    )
    (study,), warnings = prepare(
        read_circuit(YamlDocument(f"parameters:\n{rows}subcircuits:\n  out: {cascade(stages)}"))
    )
    assert "loose_bounds" not in [warning.code for warning in warnings]
    return float(study.at_end.low[0]), float(study.at_end.high[0])


def their_extremes(stages: int) -> tuple[float, float]:
    from worstcase import param

    ohms: Mapping[str, Any] = {
        name: param.bytol_rel(x, TOLERANCE, tag=name) for name, x in nominals(stages).items()
    }
    gain: Any = 1
    for n in range(stages):
        a, b, f, g = (ohms[f"{name}{n}"] for name in "abfg")
        gain = gain * b / (a + b) * (1 + f / g)
    found = gain.derive(tag="gain")
    return float(found.lb), float(found.ub)


def system() -> CircuitResult:
    """Ten subcircuits of ten parameters. Every term is drawn, and each subcircuit needs the last method."""
    terms = {"tolerance": "0.2%", "measured": "0.1%", "tempco_per_c": "25ppm", "aging_per_year": "0.02%"}
    drift = {100: ["0.1%", "0.3%"], 1000: ["1%", "3%"]}
    parameters = {
        f"{name}{n}": {"nominal": 1000, "part": f"U{n}{name[0]}", **terms, "distribution": "normal"}
        | {"radiation": dict(drift)}
        for n in range(10)
        for name in ("v1_", "v2_", "a1_", "a2_", "b1_", "b2_", "f1_", "f2_", "g1_", "g2_")
    }
    stage = "v{0} * b{0} / (a{0} + b{0}) * (1 + f{0} / g{0})"
    subcircuits = {
        f"s{n}": {
            "equation": " + ".join(stage.format(f"{half}_{n}") for half in (1, 2)),
            "min": 1985,
            "max": 2015 - n / 10,
        }
        for n in range(10)
    }
    mission = {
        **{"years": 10, "dose_krad_per_year": 10, "temperature_c": [-30, 70], "gradient_c": 10},
        "dose_distribution": {"shape": "lognormal", "median": "60%", "sigma": 0.2},
        "temperature_distribution": "normal",
    }
    model = {"mission": mission, "rss": True, "parameters": parameters, "subcircuits": subcircuits}
    result = analyze_circuit(read_circuit(YamlDocument(yaml.safe_dump(model))))
    assert {(each.lifetime_by, each.outcome) for each in result.subcircuits} == {("reliability", "lifetime")}
    return result


def main() -> int:
    small, large = measure(our_extremes, 4, repeats=21), measure(our_extremes, 25, repeats=5)
    whole = measure(system, repeats=1)
    found = {"Extreme values, 16 parameters": small, "Extreme values, 100 parameters": large}
    found["10 subcircuits of 10 parameters, 100,000 draws, lifetime and all influences"] = whole
    is_met = large.cpu_s <= MOST_EVA_S and whole.cpu_s <= MOST_SYSTEM_S and whole.peak_mb <= MOST_SYSTEM_MB
    comparison = "The worstcase package is not installed, so there is no comparison."
    if find_spec("worstcase"):
        theirs = found[f"The same 16 parameters in worstcase {version('worstcase')}"] = measure(their_extremes, 4)
        ends = our_extremes(4), their_extremes(4)
        is_equal = all(isclose(one, other, rel_tol=1e-12) for one, other in zip(*ends, strict=True))
        is_met &= is_equal and theirs.cpu_s >= LEAST_SPEEDUP * small.cpu_s
        comparison = f"RHAweb {ends[0]}, worstcase {ends[1]}: {theirs.cpu_s / small.cpu_s:.0f} times as fast."
    print(f"{hardware()}\n\n| Work | CPU time, s | Peak memory, MB |\n|" + " --- |" * 3)
    for name, one in found.items():
        print(f"| {name} | {one.cpu_s:.3g} | {one.peak_mb:.0f} |")
    print(f"\n{comparison}")
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())
