"""A study file as the arguments of the library's functions."""

import copy
import functools
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jaxtyping import PyTree

from ...basics.errors import InputError, enforce
from ...checking import check
from ...criteria.base import Criterion
from ...design.optimization import optimize, usual_variables
from ...design.problem import Problem
from ...design.result import Design
from ...lifetimes.base import Lifetime
from ...lifetimes.beliefs import Planning
from ...lifetimes.competing import Competing, models_in
from ...lifetimes.model import Model
from ...numerics.arrays import Number, Numbers
from ...numerics.cache import is_ours
from ...plans.groups import AnyPlan
from ...plans.plan import Plan
from ...profiles.base import Profile
from ...schemes.rule import Rule
from ...search.base import Variables
from ...search.constraints import Constraint
from . import causes, grid, options, parts, plans, sampling
from .classes import Builder
from .documents import (
    Table,
    as_tables,
    as_text,
    check_keys,
    expect_format,
    naming,
    read_text,
    refuse_flags_among_numbers,
)
from .syntax import parsed

FORMAT = 1
_PROBLEM = (*parts.MODEL_TABLES, "plan", "criterion", "vary", "constraints", "uncertainty")
_OPTIONS = ("format", "title", "labels", "search", "grid", "data", "fit", "prior", "posterior")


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
        check_keys(tables, "the study", (*_PROBLEM, *_OPTIONS), () if "causes" in tables else causes.PARTS)
        refuse_flags_among_numbers(tables, "the study")
        causes.expect_used(tables, tables)
        self.path, self.text, self._tables = path, text, tables
        self._builder = builder = Builder(path.absolute().parent)
        self.title = as_text(tables.get("title", ""), "title")
        self.labels = options.labels_from(tables.get("labels", {}))
        self.search = options.search_from(tables.get("search", {}))
        self.data_options = options.data_options_from(tables.get("data", {}), path.parent)
        self.prior = sampling.prior_from(tables.get("prior", {}))
        self.sampler = sampling.sampler_from(tables.get("posterior", {}))
        self.fit_options = options.fit_options_from(builder, tables.get("fit", {}), bool(self.prior))
        if "causes" in tables and tables.get("fit", {}).get("by_cause") is False:
            raise InputError("by_cause in [fit] cannot be false where the study lists causes. Remove one.")
        self._plan = plans.plan_from(builder, tables["plan"]) if "plan" in tables else None
        self.constant_from_data = "plan" in tables and self._plan is None
        if self.constant_from_data and (self.data_options.histories or self.data_options.add_survivors):
            raise InputError(
                f"a [plan] of type {plans.FROM_DATA!r} needs one row for every unit, survivors too. "
                "Remove histories and add_survivors from [data], or write the plan out."
            )
        self._run: AnyPlan | None = None
        self.criterion: Criterion | None = (
            builder.component(tables["criterion"], "criterion", Criterion) if "criterion" in tables else None
        )
        usual = () if self._plan is None else (usual_variables(self._plan),)
        self.vary = self._listed("vary", Variables) if "vary" in tables else usual
        self.constraints = self._listed("constraints", Constraint)
        if self._plan is not None or not (self.data_options.histories or self.constant_from_data):
            _ = self.family  # so that a mistake in it is found at once
        if self.fit_options.compare and any(
            own["model"].get("varying") for own in causes.tables_by_cause(tables).values()
        ):
            raise InputError(
                "compare in [fit] cannot serve a study with varying, which is of one law. Remove one."
            )
        self.axes = grid.axes_of(tables)

    @property
    def plan(self) -> AnyPlan:
        """The plan as it is written."""
        if self.constant_from_data:
            raise InputError(
                f"{self.path}: [plan] is taken from the data, which only `fit` does. Write it out."
            )
        if self._plan is None:
            raise InputError(f"{self.path}: the study lacks 'plan'. Add it.")
        return self._plan

    @property
    def plan_files(self) -> list[Path]:
        """The tables of steps that the plan was read from."""
        tables = plans.tables_of(self._tables.get("plan", {}))
        return [plans.file_of(table, self._builder.folder) for table in tables if "file" in table]

    @functools.cached_property
    def family(self) -> Model | Competing:
        """The laws and links to fit. Any values that it holds only guide the search."""
        plan = self.plan if self._run is None else self._plan
        with naming(self.path):
            return parts.product_from(self._builder._replace(blank=True), self._tables, plan, self._run)

    def for_histories(self, run: AnyPlan) -> "Study":
        """This study, with a `family` that suits the stresses of other plans."""
        return self._changed(_run=run)

    def with_causes(self, names: Iterable[str]) -> "Study":
        """This study with its one model standing for each of these causes, unless it lists its own."""
        return self._changed(_tables={"causes": {name: {} for name in names}} | self._tables)

    def _changed(self, **attributes: object) -> "Study":
        other = copy.copy(self)
        for built in ("family", "model"):
            vars(other).pop(built, None)
        vars(other).update(attributes)
        return other

    def _listed(self, name: str, base: type) -> tuple[Any, ...]:
        tables = as_tables(self._tables.get(name, []), name)
        return tuple(self._builder.component(table, name, base) for table in tables)

    @functools.cached_property
    def model(self) -> Model | Competing:
        """The planning values."""
        with naming(self.path):
            return parts.product_from(self._builder, self._tables, self._plan)

    @property
    def has_uncertainty(self) -> bool:
        """Whether the planning values are in doubt."""
        return "uncertainty" in self._tables

    @property
    def gives_change_times(self) -> bool:
        """Whether the study says when each step starts."""
        return all(
            len(plan.starts) == 1 or not table.keys().isdisjoint(["change_times", "profile", "file"])
            for plan, table in zip(self.plan.plans, plans.tables_of(self._tables["plan"]), strict=False)
        )

    @property
    def known(self) -> dict[str, Number]:
        """The value of each known parameter, as `fit` takes them."""
        families = models_in(self.family)
        known: dict[str, Number] = {}
        for cause, tables in causes.tables_by_cause(self._tables).items():
            with naming(self.path), causes.naming_cause(cause):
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

    def check_own_law(self) -> None:
        """Raise if the study takes a law from the user's module, and that is no lifetime law."""
        for cause, tables in causes.tables_by_cause(self._tables).items():
            law = tables["distribution"]
            if ":" in law.get("law", law).get("type", ""):
                model = models_in(self.model)[cause]
                with naming(self.path), causes.naming_cause(cause):
                    for stress in self.plan.levels(self.model)[np.array([0, -1] if model.varying else [0])]:
                        check(model.unchecked(distribution=model.law_at(stress)))

    def check_own_parts(self) -> None:
        """Raise if a profile or a rule from the user's module is unusable, in the plan or in use."""
        followed: list[Plan | Profile] = [] if self._plan is None else list(self._plan.plans)
        followed += _profiles_in((self.criterion, self.fit_options))
        with naming(self.path):
            for part in followed:
                scheme = getattr(part, "censoring", None)
                own_rule = isinstance(scheme, Rule) and not is_ours(type(scheme))
                if own_rule or any(map(_is_own, _profiles_in(part))):
                    check(part)

    def problem(self, planning: Planning | None = None, followed: AnyPlan | None = None) -> Problem:
        """The checked problem.

        Args:
            planning: A model to replace the study's, or a belief to replace its doubt too.
            followed: The plan that a running test has followed, to replace the one that is written.

        Raises:
            InputError: If the study lacks a part of the problem, or its parts do not go together.
        """
        with naming(self.path):
            plan = self.plan
            if self.criterion is None:
                raise InputError("the study lacks 'criterion', which planning needs. Add it.")
            if not self.vary:
                raise InputError("vary is empty, so there is nothing to optimise. Remove it.")
            if self.has_uncertainty and isinstance(planning, Lifetime | None):
                if planning is not None and "models" in self._tables["uncertainty"]:
                    raise InputError("[uncertainty] lists its own models, so it cannot centre on another.")
                centre = self.model if planning is None else planning
                planning = parts.belief_from(self._builder, self._tables, plan, centre)
            problem = Problem.of(
                self.model if planning is None else planning,
                followed or plan,
                self.criterion,
                self.vary,
                self.constraints,
            )
            if "change_times" not in problem.fields and not (followed or self.gives_change_times):
                raise InputError("[plan] lacks 'change_times', and [[vary]] does not choose them. Add them.")
            enforce(problem.requirements())
            return problem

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
        problem = self.problem() if problem is None else problem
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

    def at(self, point: Mapping[str, Numbers]) -> "Study":
        """This study at one point of its grid. The values may be traced."""
        tables = grid.at_point({name: each for name, each in self._tables.items() if name != "grid"}, point)
        if any("change_times" in variables.fields for variables in self.vary):
            tables["plan"].pop("change_times", None)  # they play no part, and might not fit another end
        with naming(self.path):
            return Study(self.path, self.text, tables)


def _profiles_in(parts: PyTree) -> list[Profile]:
    leaves = jax.tree.leaves(parts, is_leaf=lambda part: isinstance(part, Profile))
    return [leaf for leaf in leaves if isinstance(leaf, Profile)]


def _is_own(profile: Profile) -> bool:
    return not is_ours(type(profile)) or any(map(_is_own, _profiles_in(profile.shown_fields())))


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
