import django_tables2 as tables

from analysis.see.wording import during, particles_in_words
from rhaweb.core.filters import SearchFilters
from rhaweb.core.tables import Column, ListTable
from rhaweb.environments.models import Environment


class EnvironmentTable(ListTable):
    name = Column("Environment", linkify=True)
    particles = Column(empty_values=(), orderable=False)
    orbit = Column("Orbit", accessor="content__0__orbit", orderable=False)
    shielding = Column("Shielding", accessor="content__0__shielding", orderable=False)
    source = Column("Source", accessor="content__0__source", orderable=False)
    created_at = tables.DateColumn(verbose_name="Stored", attrs={"td": {"class": "nowrap"}})

    def render_name(self, record: Environment) -> str:
        return record.name + " (retired)" * record.retired

    def render_particles(self, record: Environment) -> str:
        return "; ".join(
            particles_in_words(each["particle"], each["elements"]) + during(each["flare"])
            for each in record.described
        )


class EnvironmentFilters(SearchFilters):
    search_fields = ("name",)
