"""Whether a table's steps are fluences, and of which particle and energy."""

import re
from collections.abc import Iterator, Sequence

from analysis.tid.fluence import PARTICLES, beam_in_words
from rhaweb.formats.cells import Cell, Row, filled, is_nothing, text_of
from rhaweb.formats.choices import ChosenMarks
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.doses import dose_unit_in
from rhaweb.formats.fluences import Beam, beam_in, is_equivalent, names_a_fluence, power_in, read_energy
from rhaweb.formats.layout import Table, cell_in
from rhaweb.formats.lots import LotFacts
from rhaweb.formats.marks import Mark
from rhaweb.formats.numbers import is_number, rough
from rhaweb.formats.problems import BadCell, Problem, asking, asking_about, quoted
from rhaweb.formats.total_dose.options import TotalDoseOptions
from rhaweb.formats.total_dose.steps import is_step
from rhaweb.formats.total_dose.vocabulary import DOSE_ROLES, MEASURED

_NAMES_A_DOSE = re.compile(r"(?<![a-z])(?:dose|tid)(?![a-z])(?![ _]?rate)", re.I)
_BEYOND_A_DOSE = 1e9
_A_TITLE = re.compile(r"\d ?[kMG]eV(?: eq\w*\.?)? (?:proton|neutron|electron)", re.I)


def fluence_labels(table: Table) -> list[str]:
    """The headers, steps and titles which show that the table's steps are fluences. None for one of doses."""
    dosed = [
        each for each in table.columns if each.role in DOSE_ROLES or (each.step != "" and each.role != "ignore")
    ]
    texts: list[Cell] = [table.mark.step, *_row_labels(table)]
    texts += [each.text if each.role in DOSE_ROLES else each.step for each in dosed]
    texts += [cell for each in table.of(*DOSE_ROLES, "dose_unit") for cell in dict.fromkeys(table.cells(each))]
    texts += [mark.text for mark in table.titles if mark.role == "dose"]
    if (stated := table.stated("dose_unit")) and not any(each.dose_unit for each in dosed):
        texts.append(stated.value)
    # No dose is so large, so a title that speaks of a fluence is of these steps.
    if any(is_number(each.step) and rough(each.step) > _BEYOND_A_DOSE and not each.dose_unit for each in dosed):
        texts += [note.value for cover in table.covers[:1] for note in cover.notes]
    return [text_of(text) for text in dict.fromkeys(texts) if names_a_fluence(text)]


def power_of(table: Table, column: Mark) -> int:
    """What scales the bare numbers in or over a column."""
    labels = [column.text] * (column.role in DOSE_ROLES) + _row_labels(table)
    labels += [mark.text for mark in table.titles if mark.role == "dose"]
    labels += [text_of(stated.value)] if (stated := table.stated("dose_unit")) else []
    return next(filter(None, map(power_in, labels)), 0)


def are_of_fluence(tables: Sequence[Table], options: TotalDoseOptions, diagnostics: Diagnostics) -> bool:
    """Refuses an upload that could be taken for either."""
    choices = ChosenMarks(options.layout, options.mapping)
    for table in tables:
        _ask_which_counts(table, choices, diagnostics)
    of_fluence = [table for table in tables if fluence_labels(table)]
    if of_fluence and (other := next((table for table in tables if table not in of_fluence), None)):
        message = "This table gives no fluences, and another does. Upload them apart, or mark one as not used."
        raise diagnostics.refuse(other.place(other.mark.row).problem(message))
    if not of_fluence and (options.particle or options.energy_mev):
        message = (
            "A particle or an energy was given, but the file's steps are doses. Head their column fluence_cm2."
        )
        raise diagnostics.refuse(Problem(message=f"{message} For a total-dose test, leave both answers empty."))
    return bool(of_fluence)


class Beams:
    """The table's own words beat the user's answer, and that beats a cover. Nothing is assumed of protons."""

    def __init__(self, table: Table, lots: LotFacts, options: TotalDoseOptions) -> None:
        self.table, self.lots, self.options, self.numbers = table, lots, options, lots.numbers(table)
        self.labels = fluence_labels(table)
        columns = table.of("particle", "particle_energy")
        self.columns = [each for each in columns if not all(map(is_nothing, table.cells(each)))]

    def of(self, row: Row, index: int) -> Beam | None:
        """None for a row that leaves its cells empty, as a control's may."""
        if self.columns and all(is_nothing(cell_in(row, each)) for each in self.columns):
            return None
        before, beam = self.lots.diagnostics.problem_count, Beam()
        with self.lots.diagnostics.at(self.table.place(index)):
            beam = self._settled(row, index)
        if self.lots.diagnostics.problem_count > before:
            return None
        if not beam.particle:
            choices = [(name, f"{name.capitalize()}s") for name in PARTICLES]
            self.lots.diagnostics.reject(None, asking("particle", "Which particle is the fluence of?", choices))
        elif beam.energy_mev is None and beam.particle != "neutron":
            message = f"What was the energy of the {beam.particle}s, in MeV? The damage depends on it."
            self.lots.diagnostics.reject(None, asking("energy_mev", message))
        elif beam.energy_mev is None:
            message = "The neutrons have no energy, so their fluence is taken as the 1 MeV equivalent in silicon."
            self.lots.diagnostics.warn("neutrons_taken_as_1_mev", message)
        return beam

    def _settled(self, row: Row, index: int) -> Beam:
        headed = [beam_in(text, self.numbers) for text in self.labels]
        in_columns, on_cover = self._stated(row, index)
        answer = Beam(self.options.particle, self.options.energy_mev)
        if any(map(is_equivalent, self.labels)):
            # The lab has converted the fluence, so the beam's own particle and energy no longer apply to it.
            in_columns, on_cover = [], []
        own = _agreed([*headed, *in_columns])
        for said, is_answer in ((answer, True), *((each, False) for each in on_cover)):
            differs = [None not in (a or None, b or None) and a != b for a, b in zip(own, said, strict=True)]
            if any(differs):
                who = "Your answer on" if is_answer else "What the cover says of"
                used = beam_in_words(own.particle or "particle", own.energy_mev)
                self.lots.diagnostics.warn(
                    "cover_overruled", f"{who} the beam was not used: it is taken as {used}."
                )
            if not differs[0]:
                own = Beam(own.particle or said.particle, own.energy_mev or said.energy_mev)
        return own

    def _stated(self, row: Row, index: int) -> tuple[list[Beam], list[Beam]]:
        """In the row's cells, and on its cover."""
        found: dict[bool, Beam] = {True: Beam(), False: Beam()}
        for role in ("particle", "particle_energy"):
            if entry := self.lots.entry(self.table, row, index, role):
                text, label = text_of(entry.value), entry.place.column or ""
                with self.lots.diagnostics.at(entry.place):
                    if role == "particle_energy":
                        particle = beam_in(f"{label} {text}", self.numbers).particle
                        said = Beam(particle, read_energy(entry.value, self.numbers, label))
                    elif not (said := beam_in(text, self.numbers)).particle:
                        raise BadCell(f"{quoted(text)} is not a particle: {', '.join(PARTICLES)}.")
                    found[entry.in_column] = _agreed([found[entry.in_column], said])
        return [found[True]], [found[False], *self._titles(row, index)]

    def _titles(self, row: Row, index: int) -> Iterator[Beam]:
        if source := self.lots.entry(self.table, row, index, "source"):
            yield beam_in(text_of(source.value), self.numbers)
        lines = (text_of(note.value) for cover in self.lots.covers(self.table, row) for note in cover.notes)
        named = {beam_in(line, self.numbers) for line in lines if len(line) < 100 and _A_TITLE.search(line)}
        yield from named if len(named) == 1 else ()


def _agreed(beams: Sequence[Beam]) -> Beam:
    particles, energies = {each.particle for each in beams} - {""}, {each.energy_mev for each in beams} - {None}
    if len(particles) > 1 or len(energies) > 1:
        raise BadCell(
            "The file names several particles or energies for this row. Give each beam a file of its own."
        )
    return Beam(next(iter(particles), ""), next(iter(energies), None))


def _row_labels(table: Table) -> list[str]:
    """Header cells that speak for the steps across the columns, and are no step themselves."""
    if not any(each.step != "" for each in table.columns):
        return []
    ignored = {each.text for each in table.of("ignore")}
    cells = (cell for index in table.header for _, cell in filled(table.sheet.rows[index]))
    named = (text_of(cell) for cell in cells if names_a_fluence(cell) or _names_a_dose(cell))
    steps = [text_of(each.step) for each in table.columns if is_step(each.step)]
    return [text for text in named if text not in ignored and not any(step in text for step in steps)]


def _names_a_dose(cell: Cell) -> bool:
    return (
        isinstance(cell, str)
        and not names_a_fluence(cell)
        and bool(dose_unit_in(cell) or _NAMES_A_DOSE.search(cell))
    )


def _ask_which_counts(table: Table, choices: ChosenMarks, diagnostics: Diagnostics) -> None:
    labels = _row_labels(table)
    if any(map(names_a_fluence, labels)) and any(dose_unit_in(text) for text in labels):
        message = "The header gives both a dose and a fluence for each step. Remove the row that does not count."
        diagnostics.reject(table.place(table.mark.row), message)
    keys = [each for each in table.columns if each.step == "" and each.role not in ("dose_rate", "dose_unit")]
    keys = [each for each in keys if each.role not in MEASURED or "fluence" in each.text.lower()]
    fluences = [each for each in keys if names_a_fluence(each.text)]
    others = (each for each in keys if each not in fluences)
    doses = [each for each in others if each.role in DOSE_ROLES or _names_a_dose(each.text)]
    is_settled = any(choices.find(each) for each in fluences) or all(
        each.role == "ignore" and choices.find(each) for each in doses
    )
    if fluences and doses and not is_settled and (used := table.of(*DOSE_ROLES)):
        names = f"{quoted(doses[0].text)} and {quoted(fluences[0].text)}"
        message = f"The table has both {names}. Is it a test of total dose, or of displacement damage?"
        answers = (("ignore", "Total dose: leave the fluence out"), (used[0].role, "Displacement: use the fluence"))
        diagnostics.reject(table.place(fluences[0].row, fluences[0]), asking_about(fluences[0], message, answers))
