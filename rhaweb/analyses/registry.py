"""What a kind of run must say about itself."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from django.db.models import QuerySet

from rhaweb.core.charts import Chart
from rhaweb.core.jobs.queue import Progress
from rhaweb.core.models import User

if TYPE_CHECKING:
    from rhaweb.analyses.models import Run


class Kind(ABC):
    name: ClassVar[str]
    title: ClassVar[str]
    # The API's name for what is analysed, such as "part".
    subject_field: ClassVar[str]
    options: ClassVar[type[Any]]
    # Raise it when this kind's numbers change, and at no other time: every result and waiver is then checked again.
    method_version: ClassVar[int]
    # Shown beside the result. The other options fold away.
    main_options: ClassVar[tuple[str, ...]] = ()
    # For a kind with a mission dose: the options that its stored fit does not depend on.
    options_after_fit: ClassVar[tuple[str, ...]] = ("mission_krad",)
    slow: ClassVar[bool] = False

    @abstractmethod
    def subjects(self, user: User) -> QuerySet[Any]:
        """What this user may analyse."""

    @abstractmethod
    def gather(self, subject: Any, options: Any) -> dict[str, Any]:
        """All else that decides the result, as JSON. Data that never change may go by id and hash."""

    @abstractmethod
    def compute(self, inputs: Mapping[str, Any], options: Any, progress: Progress) -> Any:
        """The result's dataclass, from the inputs alone."""

    @abstractmethod
    def present(self, run: "Run", query: Mapping[str, Any]) -> dict[str, Any]:
        """What `template` needs besides the result, such as charts. `query` is the page's query string."""

    def at_dose(self, run: "Run", options: Any) -> dict[str, Any]:
        """For a kind whose options name a mission dose: `result`, what that dose changes in the result of the run's
        fit, and `review`, the recommendation with its checklist."""
        raise NotImplementedError

    def with_dose(self, fitted: Any, changes: Mapping[str, Any]) -> Any:
        return fitted | changes

    def kept_for_doses(self, result: Any) -> Any:
        """What `at_dose` needs of a fit besides its result, as JSON."""
        return None

    def with_defaults(self, subject: Any, options: Mapping[str, Any]) -> Mapping[str, Any]:
        return options

    def choices(self) -> Mapping[str, list[tuple[Any, str]]]:
        """For the options that name a record, what a page offers."""
        return {}

    def charts(self, run: "Run") -> list[Chart]:
        """Those that a document shows for a finished run."""
        return list(self.present(run, {}).get("charts", ()))

    def scope(self, subject: Any) -> str:
        return ""

    def scope_of_options(self, options: Any, user: User) -> str:
        """For options that can name a private record. Raises InputError if `user` may not see it."""
        return ""

    @property
    def template(self) -> str:
        return f"analyses/kinds/{self.name}.html"


KINDS: dict[str, Kind] = {}
K = TypeVar("K", bound=type[Kind])


def register(kind: K) -> K:
    KINDS[kind.name] = kind()
    return kind
