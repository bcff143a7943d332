"""From the arguments of a fit to the model whose unknowns it estimates."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias, TypeGuard, cast

from ...basics.component import convert, requirements_of
from ...basics.errors import InputError, enforce, expect_choice
from ...basics.labels import as_label
from ...basics.parameters import unprefixed
from ...basics.remedies import Remedy
from ...basics.text import show
from ...laws.base import Distribution
from ...lifetimes.base import Lifetime
from ...lifetimes.competing import Competing
from ...lifetimes.model import Model, as_names
from ...links.base import Link
from ...links.damage import CumulativeExposure, Damage
from ...numerics.arrays import Numbers
from ...observations.data import Data
from ...observations.data_checks import in_groups
from ...plans.groups import Groups, PlanLike, as_groups

LawLike: TypeAlias = type[Distribution] | Distribution
LinkLike: TypeAlias = type[Link] | Link

_USUAL_DAMAGE = CumulativeExposure()


def specified(
    data: Data,
    plan: PlanLike,
    distribution: LawLike | Mapping[Any, LawLike],
    link: LinkLike | Mapping[Any, LinkLike],
    known: Mapping[str, Numbers] | None,
    damage: Damage | None,
    varying: Mapping[str, LinkLike] | None,
    by_cause: bool,
    shared: Sequence[str],
    link_settings: dict[str, object],
) -> tuple[Groups, Data, Lifetime]:
    """From the arguments of `fit`: the plans, the data as they meet them, and the model to estimate."""
    groups = as_groups(plan)
    data = in_groups(data, groups)
    if not isinstance(known, Mapping | None):
        raise InputError(f"known must give values by name, such as {{'shape': 2}}, but got {known!r}.")
    if shared and not by_cause:
        raise InputError(
            Remedy("shared"),
            " names what the causes have in common, and needs ",
            Remedy("by_cause", True),
            ".",
        )

    links = [
        each for part in (link, varying) for each in (part.values() if isinstance(part, Mapping) else [part])
    ]

    def model_of(law: Any, link: Any, known: Mapping[str, Numbers]) -> Model:
        return _model_to_fit(groups, law, link, known, damage or _USUAL_DAMAGE, varying, link_settings, links)

    parts = (distribution, link, known or {})
    model = _causes_to_fit(data, *parts, shared, model_of) if by_cause else model_of(*parts)
    if not model.parameter_names:
        raise InputError(
            f"known={list(known or ())} leaves nothing to estimate. Use ss.log_likelihood instead."
        )
    return groups, data, model


@functools.lru_cache(maxsize=64)
def _blank_law(kind: type[Distribution]) -> Distribution:
    return kind.blank()


def _is_link_class(link: object) -> TypeGuard[type[Link]]:
    return isinstance(link, type) and issubclass(link, Link)


def _taken_by(link: object, settings: dict[str, object]) -> dict[str, object]:
    fields = [field.name for field in dataclasses.fields(link)] if _is_link_class(link) else []
    return {name: value for name, value in settings.items() if name in fields}


def _model_to_fit(
    groups: Groups,
    law: LawLike,
    link: LinkLike,
    known: Mapping[str, Numbers],
    damage: Damage,
    varying: Mapping[str, LinkLike] | None,
    settings: dict[str, object],
    all_links: Sequence[object],
) -> Model:
    """A model with the known values in place, and neutral ones for the rest."""
    if isinstance(law, Mapping) or isinstance(link, Mapping):
        raise InputError("A law or a link for each cause needs ", Remedy("by_cause", True), ".")
    if isinstance(law, type) and issubclass(law, Distribution):
        law = _blank_law(law)
    # A setting goes to each link that has such a field. One that none has goes to this link, to be refused.
    claimed = {name for each in all_links for name in _taken_by(each, settings)}
    own = _taken_by(link, settings) | {name: value for name, value in settings.items() if name not in claimed}
    if _is_link_class(link):
        link = link.blank_for(groups.levels(), **own)
    elif own:
        raise InputError(f"fit got {', '.join(own)}, but the link is an instance already. Pass its class.")
    links: Any = varying
    if isinstance(varying, Mapping):
        links = {
            name: each.blank_for(groups.levels(), **_taken_by(each, settings))
            if _is_link_class(each)
            else each
            for name, each in varying.items()
        }
    model = Model(law, cast(Link, link), known=tuple(known), damage=damage, varying=links)
    for parameter in model.parameters():
        if parameter.field.rpartition(".")[2] in settings:
            raise InputError(
                f"{parameter.field} is a parameter. To fix it, pass known={{'{parameter.field}': ...}}."
            )
    values = {}
    for name, value in known.items():
        entries = [
            parameter.name for parameter in model.parameters() if name in (parameter.name, parameter.field)
        ]
        value = convert(value, f"known: {name}", (0,) if entries == [name] else (1,)).reshape(-1)
        if len(value) != len(entries):
            raise InputError(f"known: {name} must have {len(entries)} entries, but got {show(value)}.")
        values.update({entry: value[index, ...] for index, entry in enumerate(entries)})
    if values:
        model = model.with_values(values)
        enforce(requirements_of(model))
    return model


def _causes_to_fit(
    data: Data,
    laws: LawLike | Mapping[Any, LawLike],
    links: LinkLike | Mapping[Any, LinkLike],
    known: Mapping[str, Numbers],
    shared: Sequence[str],
    model_of: Callable[[LawLike, LinkLike, Mapping[str, Numbers]], Model],
) -> Competing:
    """A model for each cause. A known value is for the cause that its name begins with, or else for all."""
    if data.cause is None or not (data.cause.names or isinstance(laws, Mapping)):
        raise InputError(
            Remedy("by_cause", True),
            " needs data with causes: Data(cause=...), or a cause column in the file.",
        )
    listed = next((each for each in (laws, links) if isinstance(each, Mapping)), data.cause.names)
    names, models, used = [str(as_label(name)) for name in listed], {}, set()
    for cause in names:
        law, link = _of_cause(laws, cause, "law"), _of_cause(links, cause, "link")
        own = {name for p in model_of(law, link, {}).parameters() for name in (p.name, p.field)}
        fixed = {
            name: value for name, value in (dict(known) | unprefixed(cause, known)).items() if name in own
        }
        models[cause] = model_of(law, link, fixed)
        used |= {*own, *(f"{cause}.{name}" for name in own)}
    for name in known:
        expect_choice(name, sorted(used), "known: a parameter")
    # A guess at a shared parameter is that of the last cause.
    sharing = set(as_names(shared, "shared"))
    common = {
        p.name: p.value for each in models.values() for p in each.unknowns() if {p.name, p.field} & sharing
    }
    return Competing({cause: each.with_values(common) for cause, each in models.items()}, shared=shared)


def _of_cause(parts: Any, cause: str, kind: str) -> Any:
    if not isinstance(parts, Mapping):
        return parts
    by_name = {as_label(name): part for name, part in parts.items()}
    if cause not in by_name:
        raise InputError(f"fit got no {kind} for the cause {cause!r}, but only for {list(by_name)}.")
    return by_name[cause]
