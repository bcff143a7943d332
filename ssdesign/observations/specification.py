"""From the arguments of a fit to lives, to the model whose unknowns it estimates."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

from ..basics.component import convert, requirements_of
from ..basics.errors import InputError, enforce, expect_choice, suggestion
from ..basics.labels import as_label
from ..basics.parameters import unprefixed
from ..basics.remedies import Remedy
from ..basics.text import show
from ..laws.base import Distribution
from ..lifetimes.base import Lifetime
from ..lifetimes.competing import Competing
from ..lifetimes.model import Model, as_names
from ..links.base import Link
from ..links.free_scales import FreeScales
from ..numerics.arrays import Numbers
from ..plans.groups import Groups
from .base import Family
from .data import Data

_BY_CAUSE = Remedy("by_cause", True)
_ARGUMENTS = [name for name in Family._fields if name != "settings"]


def model_to_fit(family: Family, data: Data, groups: Groups) -> Lifetime:
    """A model with the known values in place, and the user's or neutral ones for the rest."""
    if not isinstance(known := {} if family.known is None else family.known, Mapping):
        raise InputError(f"known must give values by name, such as {{'shape': 2}}, but got {known!r}.")
    if isinstance(product := family.distribution, Competing):
        shared = (*product.shared, *as_names(family.shared, "shared"))
        family = family._replace(distribution=product.causes, by_cause=True, shared=shared)
    if family.shared and not family.by_cause:
        raise InputError(
            Remedy("shared"), " names what the causes have in common, and needs ", _BY_CAUSE, "."
        )
    if all(isinstance(each, Lifetime) for each in _listed(family.distribution)):
        options = {"link": family.link is not FreeScales, "damage": family.damage, "varying": family.varying}
        if unused := [*filter(options.get, options), *family.settings]:
            raise InputError(f"A whole lifetime is fitted as it stands, so leave out {', '.join(unused)}.")
    if family.by_cause:
        model: Lifetime = _causes_to_fit(family, data, groups, known)
    else:
        model = _knowing(_part_to_fit(family, family.distribution, family.link, groups), known)
    if not model.parameter_names:
        raise InputError(f"known={list(known)} leaves nothing to estimate. Use ss.log_likelihood instead.")
    return model


def _listed(parts: Any) -> list[Any]:
    return list(parts.values()) if isinstance(parts, Mapping) else [parts]


def _is_class(part: object, kind: type) -> bool:
    return isinstance(part, type) and issubclass(part, kind)


@functools.lru_cache(maxsize=64)
def _blank_law(kind: type[Distribution]) -> Distribution:
    return kind.blank()


def _part_to_fit(family: Family, law: Any, link: Any, groups: Groups) -> Lifetime:
    if isinstance(law, Mapping) or isinstance(link, Mapping):
        raise InputError("A law or a link for each cause needs ", _BY_CAUSE, ".")
    if _is_class(law, Lifetime):
        raise InputError(f"Pass {law.__name__}(...) with values, and not its class: they start the search.")
    if isinstance(law, Lifetime):
        return law

    def taken_by(link: Any) -> dict[str, object]:
        fields = _fields_of(link) if _is_class(link, Link) else []
        return {name: value for name, value in family.settings.items() if name in fields}

    def blank(link: Any) -> Link:
        return link._blank_for(groups.levels(), **taken_by(link)) if _is_class(link, Link) else link

    # A setting goes to each link that has such a field.
    claimed = {name for each in _listed(family.link) + _listed(family.varying) for name in taken_by(each)}
    for name in family.settings:
        if name not in claimed:
            raise _no_such_setting(name, link)
    link, varying = blank(link), family.varying
    if isinstance(varying, Mapping):
        varying = {name: blank(each) for name, each in varying.items()}
    law = _blank_law(law) if _is_class(law, Distribution) else law
    model = Model(law, link, damage=family.damage or Model.damage, varying=varying)
    for parameter in model.parameters():
        if parameter.field.rpartition(".")[2] in family.settings:
            raise InputError(
                f"{parameter.field} is a parameter. To fix it, pass known={{'{parameter.field}': ...}}."
            )
    return model


def _fields_of(link: Link | type[Link]) -> list[str]:
    return [field.name for field in dataclasses.fields(link)]


def _no_such_setting(name: str, link: Any) -> InputError:
    kind = link if isinstance(link, type) else type(link)
    fields = _fields_of(kind) if issubclass(kind, Link) else []
    if name in fields:
        return InputError(f"fit got {name}, but the link is an instance already. Pass its class.")
    return InputError(
        f"fit has no argument '{name}', and {kind.__name__} has no field '{name}' either. "
        + suggestion(name, [*_ARGUMENTS, *fields])
    )


def _names_in(part: Lifetime) -> list[str]:
    return [name for parameter in part.parameters() for name in (parameter.name, parameter.field)]


def _knowing(part: Lifetime, known: Mapping[str, Numbers]) -> Lifetime:
    """A part in which some more parameters are known, and have these values."""
    if not known:
        return part
    values = {}
    for name, value in known.items():
        expect_choice(name, _names_in(part), "known: a parameter")
        entries = [p.name for p in part.parameters() if name in (p.name, p.field)]
        value = convert(value, f"known: {name}", (0,) if entries == [name] else (1,)).reshape(-1)
        if len(value) != len(entries):
            raise InputError(f"known: {name} must have {len(entries)} entries, but got {show(value)}.")
        values.update({entry: value[index, ...] for index, entry in enumerate(entries)})
    field = "known" if isinstance(part, Model) else "_known"
    part = part.with_values(values).unchecked(**{field: (*(getattr(part, field) or ()), *known)})
    enforce(requirements_of(part))
    return part


def _causes_to_fit(family: Family, data: Data, groups: Groups, known: Mapping[str, Numbers]) -> Competing:
    """A model for each cause. A known value is for the cause that its name begins with, or else for all."""
    laws, links = family.distribution, family.link
    if data.cause is None or not (data.cause.names or isinstance(laws, Mapping)):
        raise InputError(
            _BY_CAUSE, " needs data with causes: Data(cause=...), or a cause column in the file."
        )
    listed = next((each for each in (laws, links) if isinstance(each, Mapping)), data.cause.names)
    parts, usable = {}, set()
    for cause in (str(as_label(name)) for name in listed):
        law = _of_cause(laws, cause, "law")
        link = None if isinstance(law, Lifetime) else _of_cause(links, cause, "link")
        part = _part_to_fit(family, law, link, groups)
        own, meant = _names_in(part), dict(known) | unprefixed(cause, known)
        parts[cause] = _knowing(part, {name: value for name, value in meant.items() if name in own})
        usable |= {*own, *(f"{cause}.{name}" for name in own)}
    for name in known:
        expect_choice(name, sorted(usable), "known: a parameter")
    # A guess at a shared parameter is that of the last cause.
    shared = set(as_names(family.shared, "shared"))
    common = {
        p.name: p.value for each in parts.values() for p in each.unknowns() if {p.name, p.field} & shared
    }
    return Competing({cause: each.with_values(common) for cause, each in parts.items()}, shared=family.shared)


def _of_cause(parts: Any, cause: str, kind: str) -> Any:
    if not isinstance(parts, Mapping):
        return parts
    by_name = {as_label(name): part for name, part in parts.items()}
    if cause not in by_name:
        raise InputError(f"fit got no {kind} for the cause {cause!r}, but only for {list(by_name)}.")
    return by_name[cause]
