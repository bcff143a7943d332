"""A study file as the arguments of the library's functions."""

import copy
import functools
from collections.abc import Iterable, Mapping
from pathlib import Path

from ...basics.errors import InputError, enforce
from ...criteria.base import Criterion
from ...design.optimization import optimize, usual_variables
from ...design.problem import Problem
from ...design.result import Design
from ...lifetimes.base import Lifetime
from ...lifetimes.beliefs import Planning
from ...lifetimes.competing import Competing
from ...lifetimes.model import Model, parts_with_laws
from ...numerics.arrays import Number, Numbers
from ...plans.groups import AnyPlan
from ...search.base import Variables
from ...search.constraints import Constraint
from ..messages import naming
from . import grid, options, parts, plans, sampling
from .causes import PARTS, expect_used, naming_cause, tables_by_cause
from .classes import Builder
from .documents import Table, as_text, check_keys, expect_format, read_text, refuse_flags_among_numbers
from .syntax import parsed

FORMAT = 1
_OPTIONS = ("format", "title", "labels", "search", "grid", "data", "fit", "prior", "posterior")
_KEYS = (*parts.PROBLEM_TABLES, *_OPTIONS)


class Study:
    """What a study file describes, from `ss.read_study`.

    A study that is only fitted needs neither planning values nor a criterion, so `model` and `optimize`
    complain of their absence only when they are used. If its data are stress histories, or give each unit's
    constant stress, they say what the plan was.

    Attributes:
        model: The planning values.
        plan: The plan, or the groups, as written.
        criterion: The criterion, or None.
        vary: What the search may change.
        constraints: What must hold.
        known: The value of each known parameter, as `ss.fit` takes them.
        title: The study's title.
        path: Its file.
        text: What that file holds.
    """

    def __init__(self, path: Path, text: str, tables: Table) -> None:
        expect_format(tables.get("format", FORMAT), FORMAT)
        check_keys(tables, "the study", _KEYS, () if "causes" in tables else PARTS)
        refuse_flags_among_numbers(tables, "the study")
        expect_used(tables, tables)
        self.path, self.text, self._tables = path, text, tables
        self._builder = builder = Builder(path.absolute().parent)
        self.title = as_text(tables.get("title", ""), "title")
        self.labels = options.labels_from(tables)
        self.search = options.search_from(tables)
        self.data_options = options.data_options_from(tables, path.parent)
        self.prior = sampling.prior_from(tables)
        self.sampler = sampling.sampler_from(tables)
        self.fit_options = options.fit_options_from(builder, tables, bool(self.prior))
        self._plan = plans.plan_from(builder, tables["plan"]) if "plan" in tables else None
        if constant_from_data(self) and (self.data_options.histories or self.data_options.add_survivors):
            raise InputError(
                f"a [plan] of type {plans.FROM_DATA!r} needs one row for every unit, survivors too. "
                "Remove histories and add_survivors from [data], or write the plan out."
            )
        self._run: AnyPlan | None = None
        self.criterion: Criterion | None = (
            builder.component(tables["criterion"], "criterion", Criterion) if "criterion" in tables else None
        )
        usual = () if self._plan is None else (usual_variables(self._plan),)
        self.vary = builder.components(tables["vary"], "vary", Variables) if "vary" in tables else usual
        self.constraints = builder.components(tables.get("constraints", []), "constraints", Constraint)
        if self._plan is not None or not (self.data_options.histories or constant_from_data(self)):
            _ = self.family  # so that a mistake in it is found at once
        if self.fit_options.compare and any(
            own["model"].get("varying") for own in tables_by_cause(tables).values()
        ):
            raise InputError(
                "compare in [fit] cannot serve a study with varying, which is of one law. Remove one."
            )
        self.axes = grid.axes_of(tables)

    @property
    def plan(self) -> AnyPlan:
        """The plan as it is written."""
        if constant_from_data(self):
            raise InputError(
                f"{self.path}: [plan] is taken from the data, which only `fit` does. Write it out."
            )
        if self._plan is None:
            raise InputError(f"{self.path}: the study lacks 'plan'. Add it.")
        return self._plan

    @functools.cached_property
    def family(self) -> Model | Competing:
        """The laws and links to fit. Any values that it holds only guide the search."""
        plan = self.plan if self._run is None else self._plan
        with naming(self.path):
            return parts.product_from(self._builder._replace(blank=True), self._tables, plan, self._run)

    @functools.cached_property
    def model(self) -> Model | Competing:
        """The planning values."""
        with naming(self.path):
            return parts.product_from(self._builder, self._tables, self._plan)

    @property
    def known(self) -> dict[str, Number]:
        """The value of each known parameter, as `fit` takes them."""
        families = parts_with_laws(self.family)
        known: dict[str, Number] = {}
        for cause, tables in tables_by_cause(self._tables).items():
            with naming(self.path), naming_cause(cause):
                own = self._known_of(families[cause], tables)
            known |= {f"{cause}.{name}" if cause else name: value for name, value in own.items()}
        return known

    def _known_of(self, family: Model, tables: Table) -> dict[str, Number]:
        law, link = tables["distribution"], tables["link"]
        written = {*law, *law.get("law", ()), *link}
        for name, table in tables["model"].get("varying", {}).items():
            written |= {f"{name}.{key}" for key in table}
        complete = all(
            p.field in written for p in family.parameters() if p.name not in family.parameter_names
        )
        source = family if complete else parts.model_from(self._builder, tables, self._plan)
        return {p.name: p.value for p in source.parameters() if p.name not in family.parameter_names}

    def optimize(self, problem: Problem | None = None) -> Design:
        """The best plan, with the study's uncertainty, variables, constraints and search options.

        Args:
            problem: Leave it out. The command line passes the study's problem here when it has changed a
                part.

        Returns:
            A `Design`.

        Raises:
            InputError: If the study lacks a part that planning needs, and as `ss.optimize` does.
        """
        problem = problem_of(self) if problem is None else problem
        assert problem.criterion is not None
        with naming(self.path):
            return optimize(
                problem.planning,
                problem.plan,
                problem.criterion,
                vary=problem.vary,
                constraints=problem.constraints,
                **self.search,
            )


def read_study(path: str | Path) -> Study:
    """Read a study file. A `type` such as "my_laws:Lomax" runs the code of that module.

    Args:
        path: A TOML file, in UTF-8 or UTF-16. The files that it names count from its folder.

    Returns:
        The study, with its `model`, `plan`, `criterion` and `optimize()`.

    Raises:
        InputError: For a mistake in the file, with its name.
    """
    path = Path(path).expanduser()
    with naming(path):
        text = read_text(path)
        try:
            return Study(path, text, parsed(text))
        except RecursionError:
            raise InputError("has tables or lists nested too deeply.") from None


def problem_of(study: Study, planning: Planning | None = None, followed: AnyPlan | None = None) -> Problem:
    """The study's checked problem.

    Args:
        study: The study.
        planning: A model to replace the study's, or a belief to replace its doubt too.
        followed: The plan that a running test has followed, to replace the one that is written.

    Raises:
        InputError: If the study lacks a part of the problem, or its parts do not go together.
    """
    with naming(study.path):
        plan = study.plan
        if study.criterion is None:
            raise InputError("the study lacks 'criterion', which planning needs. Add it.")
        if not study.vary:
            raise InputError("vary is empty, so there is nothing to optimise. Remove it.")
        if planning is None:
            planning = study.model
        elif isinstance(planning, Lifetime) and "models" in study._tables.get("uncertainty", ()):
            raise InputError("[uncertainty] lists its own models, so it cannot centre on another.")
        if has_uncertainty(study) and isinstance(planning, Lifetime):
            planning = parts.belief_from(study._builder, study._tables, plan, planning)
        problem = Problem.of(planning, followed or plan, study.criterion, study.vary, study.constraints)
        if "change_times" not in problem.fields and not (followed or gives_change_times(study)):
            raise InputError("[plan] lacks 'change_times', and [[vary]] does not choose them. Add them.")
        enforce(problem.requirements())
        return problem


def at_point(study: Study, point: Mapping[str, Numbers]) -> Study:
    """The study at one point of its grid. The values may be traced."""
    tables = grid.with_values({name: each for name, each in study._tables.items() if name != "grid"}, point)
    if any("change_times" in variables.fields for variables in study.vary):
        tables["plan"].pop("change_times", None)  # they play no part, and might not fit another end
    with naming(study.path):
        return Study(study.path, study.text, tables)


def adapted(study: Study, run: AnyPlan | None = None, causes: Iterable[str] | None = None) -> Study:
    """The study with a `family` that suits some data.

    Its links take the stresses of the plans that were `run`. Unless it lists causes of its own, its one
    model stands for each of the `causes`.
    """
    other = copy.copy(study)
    for built in ("family", "model"):
        vars(other).pop(built, None)
    if run is not None:
        other._run = run
    if causes is not None:
        other._tables = {"causes": {name: {} for name in causes}} | study._tables
    return other


def constant_from_data(study: Study) -> bool:
    """Whether the plan is left to the data, which give each unit's constant stress."""
    return "plan" in study._tables and study._plan is None


def has_uncertainty(study: Study) -> bool:
    """Whether the planning values are in doubt."""
    return "uncertainty" in study._tables


def gives_change_times(study: Study) -> bool:
    """Whether the study says when each step starts."""
    return all(
        len(plan.starts) == 1 or not table.keys().isdisjoint(["change_times", "profile", "file"])
        for plan, table in zip(study.plan.plans, plans.tables_of(study._tables["plan"]), strict=False)
    )


def plan_files(study: Study) -> list[Path]:
    """The tables of steps that the plan was read from."""
    tables = plans.tables_of(study._tables.get("plan", {}))
    return [plans.file_of(table, study._builder.folder) for table in tables if "file" in table]
