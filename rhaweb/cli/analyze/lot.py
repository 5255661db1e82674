import json
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from analysis.results import InputError, from_json
from analysis.tid import LotOptions, LotResult, analyze_lot
from analysis.tid.fluence import Scale, dose_key, fluence_result, with_keys
from analysis.wording import failure_dose, figure, lower_bound, upper_bound
from rhaweb.cli.analyze.arguments import add_kind, options_from, show, table
from rhaweb.cli.analyze.total_dose import add_file_arguments, read_together

_OF_DOSE = Scale()


def add_commands(kinds: Any) -> None:
    add_file_arguments(add_kind(kinds, "lot", "one lot's verdict, from the files of its report", LotOptions, run))


def run(given: Namespace) -> None:
    options = options_from(given, LotOptions)
    found = read_together(given.files, given, or_fluence=True)
    chosen = [one for one in found if given.part in (None, one.part) and given.lot in (None, one.lot)]
    reports = found if len(found) == 1 else chosen
    if len(reports) != 1:
        lots = ", ".join(f"{report.part} {report.lot}" for report in found[:20])
        raise InputError(
            f"The file holds {len(found)} lots ({lots}). Pick one with --part and --lot, or use history."
        )
    result, test = analyze_lot(reports[0], options), reports[0].provenance
    if not test.particle:
        return show(given, result, summary)
    told = fluence_result(replace(result, warnings=(*result.warnings, *given.read_warnings)), test)
    if given.json:
        return print(json.dumps(told, indent=2, allow_nan=False))
    given.read_warnings = ()
    reworded = from_json(LotResult, with_keys(told, dose_key) | {"dose_rate_classes": [], "eldrs_ratios": []})
    return show(given, reworded, partial(summary, scale=Scale.of(test.particle)))


def summary(result: LotResult, scale: Scale = _OF_DOSE) -> Iterator[str]:
    yield f"{result.part}, lot {result.lot}"
    yield result.summary
    if result.other_shape:
        yield result.other_shape.message
    verdicts = {True: "pass", False: "FAIL", None: None}
    yield from table(
        ("Parameter", "Bias", scale.unit, "Anneal", "n", "Mean", "s", "Lower", "Upper", "Verdict"),
        (
            (
                f"{group.parameter} ({group.unit})" if group.unit else group.parameter,
                *(group.bias, figure(group.dose_krad), group.anneal, group.n),
                group.mean and figure(group.mean),
                group.sd and figure(group.sd),
                group.lower and lower_bound(group.lower),
                group.upper and upper_bound(group.upper),
                verdicts[group.passed],
            )
            for group in result.groups
        ),
    )
    yield from table(
        ("Serial", "Bias", f"Failure {scale.noun}, {scale.unit}"),
        (
            (unit.serial, unit.bias, failure_dose(unit.failure_low_krad, unit.failure_high_krad))
            for unit in result.units
            if unit.failure_low_krad is not None
        ),
    )
    yield from (count.message for count in result.distribution_free)
    yield from (f"Unit {unit.serial} is left out: {unit.reason}" for unit in result.left_out)
