"""The released plumbing of a study."""

from collections.abc import Iterable

from ..files.study import Study, checks
from ..files.study import study as studies
from ..plans.groups import AnyPlan
from .keeping import kept_on


@kept_on(Study)
class _Study:
    at = studies.at_point
    check_own_law = checks.check_own_law
    check_own_parts = checks.check_own_parts
    problem = studies.problem_of
    constant_from_data = property(studies.constant_from_data)
    gives_change_times = property(studies.gives_change_times)
    has_uncertainty = property(studies.has_uncertainty)
    plan_files = property(studies.plan_files)

    def for_histories(self: Study, run: AnyPlan) -> Study:  # type: ignore[misc]
        """This study, with a `family` that suits the stresses of other plans."""
        return studies.adapted(self, run=run)

    def with_causes(self: Study, names: Iterable[str]) -> Study:  # type: ignore[misc]
        """This study with its one model standing for each of these causes, unless it lists its own."""
        return studies.adapted(self, causes=names)
