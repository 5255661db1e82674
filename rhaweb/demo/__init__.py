"""The data that `rhaweb serve --demo` loads: published figures with their credit, and simulated parts."""

from rhaweb.demo import circuit, parts, project


def load() -> list[tuple[str, str]]:
    """Adds what is missing. Returns the names and passwords of the accounts that it generated."""
    for step in (parts.load_published, parts.load_simulated, parts.load_families, parts.load_beam_runs):
        step()
    sign_ins = project.load()
    circuit.load()
    return sign_ins
