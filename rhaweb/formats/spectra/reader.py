"""An upload to its spectra."""

from collections.abc import Iterable
from dataclasses import replace

from analysis.results import InputError
from analysis.see.spectrum import Spectrum
from rhaweb.formats.decoding import decode
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.problems import BadCell, BadFile, quoted, refusal
from rhaweb.formats.sheets import read_sheets
from rhaweb.formats.spectra.creme import is_creme, read_creme
from rhaweb.formats.spectra.omere import is_omere, read_omere
from rhaweb.formats.spectra.options import UNNAMED, SpectraRead, SpectrumOptions, flare_named
from rhaweb.formats.spectra.spenvis import is_spenvis, read_spenvis
from rhaweb.formats.spectra.table import read_table
from rhaweb.formats.upload import Upload

_NO_OPTIONS = SpectrumOptions()


def read_spectra(upload: Upload, options: SpectrumOptions = _NO_OPTIONS) -> SpectraRead:
    diagnostics = Diagnostics()
    try:
        spectra = _read(upload, options, diagnostics)
    except BadFile:
        raise
    except BadCell as error:
        diagnostics.reject(None, error)
    except InputError as error:
        raise refusal(str(error)) from None
    diagnostics.raise_problems()
    name = quoted(upload.name)[1:-1]
    named = (replace(spectrum, name=name, flare=_flare(spectrum, name, options)) for spectrum in spectra)
    return SpectraRead(tuple(named), diagnostics.warnings)


def joined(files: Iterable[SpectraRead]) -> SpectraRead:
    """The spectra of one environment, with the LET spectrum first."""
    read = list(files)
    spectra = sorted((spectrum for each in read for spectrum in each.spectra), key=lambda each: each.particle)
    if len({spectrum.particle for spectrum in spectra}) < len(spectra):
        raise InputError("Give at most one LET spectrum and one proton spectrum.")
    return SpectraRead(tuple(spectra), tuple(notice for each in read for notice in each.warnings))


def _flare(spectrum: Spectrum, file_name: str, options: SpectrumOptions) -> str:
    """A program's header is believed. Of a table, the words and the file's name are only a guess."""
    if spectrum.source == "table":
        found = "" if options.flare == "no" else spectrum.flare or flare_named(file_name)
    elif (found := spectrum.flare) and options.flare == "no":
        raise refusal(f"The file's header says that it is of a solar flare ({found}), so it is no mission average.")
    return found or (UNNAMED if options.flare == "yes" else "")


def _read(upload: Upload, options: SpectrumOptions, diagnostics: Diagnostics) -> list[Spectrum]:
    # Only digits and plain words are kept, so the code page does not matter.
    sheets = read_sheets([upload], diagnostics, "latin-1")
    if sheets and sheets[0].kind == "text":
        lines = decode(upload.content, "latin-1", diagnostics).replace("\x85", " ").splitlines()
        if is_creme(lines):
            return [read_creme(lines)]
        if is_spenvis(lines):
            return read_spenvis(lines, options, diagnostics)
        if is_omere(lines):
            return [read_omere(lines)]
        return [read_table(sheets, lines, options, diagnostics)]
    return [read_table(sheets, [], options, diagnostics)]
