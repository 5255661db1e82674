"""The units of one lot: one bias and one dose rate for each, from wherever the upload gives them."""

import re
from collections import defaultdict

from analysis.tid.evidence import CONTROL
from rhaweb.formats.cells import text_of
from rhaweb.formats.problems import quoted
from rhaweb.formats.total_dose.drafts import Draft, Rate, Record, Specimen
from rhaweb.formats.total_dose.lots import Gathering
from rhaweb.formats.total_dose.serials import serials_named, some_serials


class Specimens:
    def __init__(self, draft: Draft, gathering: Gathering) -> None:
        self.draft, self.gathering, self.diagnostics = draft, gathering, gathering.diagnostics
        self.specimens: dict[Specimen, Record] = {}
        for record in draft.records:
            self.specimens.setdefault(record[0], record)
        rates = [specimen.rate for specimen in self.specimens] + [rate for _, rate, _ in draft.summaries]
        self.rates = set(filter(None, rates))

    def own_rate(self, rate: Rate | None) -> float | None:
        return rate[0] if rate and (self.draft.exact or len(self.rates) > 1) else None

    def listed_biases(self, serials: set[str]) -> dict[str, str]:
        lists = [*self.draft.bias_lists, *self.draft.share_of(self.gathering.biases)]
        on_covers = [text_of(entry.value) for bias, entry in self.draft.bias_lists]
        counts = [int(text) for text in on_covers if re.fullmatch(r"[1-9]\d{0,2}", text)]
        if len(counts) == len(on_covers) > 1 and len(serials) > len(counts) and sum(counts) >= len(serials) - 2 > 0:
            self.diagnostics.warn(
                "bias_list_not_used", f"The cover of {self.draft} counts its units but does not name them."
            )
            lists = lists[len(on_covers) :]
        listed: dict[str, str] = {}
        for bias, entry in lists:
            text = text_of(entry.value)
            named = {text} if text in serials else serials_named(text, serials)
            if not named:
                self.diagnostics.leave(entry.place, f"{quoted(text)} names no unit of {self.draft}.")
            for serial in sorted(named):
                if listed.setdefault(serial, bias) != bias:
                    self.diagnostics.reject(
                        entry.place, f"Unit {serial} is listed both as {listed[serial]} and as {bias}."
                    )
        return listed

    def _unit_rates(self) -> dict[Specimen, float | None]:
        """A row with no rate takes that of its unit's other rows."""
        by_serial = defaultdict(set)
        for specimen in self.specimens:
            if specimen.rate and not self.draft.exact:
                by_serial[specimen.serial].add(specimen.rate)
        sole = {serial: rates.pop() for serial, rates in by_serial.items() if len(rates) == 1}
        return {each: self.own_rate(each.rate or sole.get(each.serial)) for each in self.specimens}

    def units(self) -> dict[Specimen, tuple[str, str, float | None]]:
        """Each specimen's serial, bias and dose rate, as the report will have them."""
        rates = self._unit_rates()
        if self.draft.exact:
            return {each: (each.serial, each.bias, rate) for each, rate in rates.items()}
        listed = self.listed_biases({specimen.serial for specimen in self.specimens})
        spellings: dict[str, str] = {}
        known: dict[tuple[str, float | None, bool], str] = {}
        for specimen, record in self.specimens.items():
            if specimen.bias:
                bias = spellings.setdefault(specimen.bias.casefold(), specimen.bias)
                earlier = known.setdefault((specimen.serial, rates[specimen], specimen.bias_from_title), bias)
                on_cover = bias if specimen.bias_from_title else listed.get(specimen.serial, bias)
                if clash := earlier if earlier != bias else on_cover if _clash(on_cover, bias) else "":
                    message = (
                        f"Unit {specimen.serial} has the bias {quoted(bias)} here, and {quoted(clash)} elsewhere."
                    )
                    self.diagnostics.reject(self.gathering.key_place(record, "bias"), message)
        units = {}
        for specimen, rate in rates.items():
            serial = specimen.serial
            bias = known.get((serial, rate, False)) or listed.get(serial) or known.get((serial, rate, True), "")
            units[specimen] = (serial, bias, rate)
        unnamed = sorted({serial for serial, bias, _ in units.values() if not bias})
        if unnamed and {bias for _, bias, _ in units.values()} - {"", CONTROL}:
            self.diagnostics.warn(
                "bias_missing", f"No bias is given for these units of {self.draft}: {some_serials(unnamed)}."
            )
        return units


def _clash(listed: str, written: str) -> bool:
    """A cover's "biased" agrees with a table's "5 V", but not with its "unbiased" or "control"."""
    return listed != written and (CONTROL in (listed, written) or {listed, written} == {"biased", "unbiased"})
