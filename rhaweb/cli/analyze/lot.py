from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from analysis.results import InputError
from analysis.tid import LotOptions, LotResult, analyze_lot
from analysis.wording import failure_dose, figure, lower_bound, upper_bound
from rhaweb.cli.analyze.arguments import add_kind, options_from, show, table
from rhaweb.cli.analyze.total_dose import add_file_arguments, read_together


def add_commands(kinds: Any) -> None:
    add_file_arguments(add_kind(kinds, "lot", "one lot's verdict, from the files of its report", LotOptions, run))


def run(given: Namespace) -> None:
    options = options_from(given, LotOptions)
    found = read_together(given.files, given)
    chosen = [one for one in found if given.part in (None, one.part) and given.lot in (None, one.lot)]
    reports = found if len(found) == 1 else chosen
    if len(reports) != 1:
        lots = ", ".join(f"{report.part} {report.lot}" for report in found[:20])
        raise InputError(
            f"The file holds {len(found)} lots ({lots}). Pick one with --part and --lot, or use history."
        )
    show(given, analyze_lot(reports[0], options), summary)


def summary(result: LotResult) -> Iterator[str]:
    yield f"{result.part}, lot {result.lot}"
    yield result.summary
    if result.other_shape:
        yield result.other_shape.message
    verdicts = {True: "pass", False: "FAIL", None: None}
    yield from table(
        ("Parameter", "Bias", "krad(Si)", "Anneal", "n", "Mean", "s", "Lower", "Upper", "Verdict"),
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
        ("Serial", "Bias", "Failure dose, krad(Si)"),
        (
            (unit.serial, unit.bias, failure_dose(unit.failure_low_krad, unit.failure_high_krad))
            for unit in result.units
            if unit.failure_low_krad is not None
        ),
    )
    yield from (count.message for count in result.distribution_free)
    yield from (f"Unit {unit.serial} is left out: {unit.reason}" for unit in result.left_out)
