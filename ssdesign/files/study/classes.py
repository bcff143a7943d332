"""From a table to an instance of the class that it names."""

import inspect
from collections.abc import Callable, Container, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ... import criteria, laws, links, profiles, schemes, search
from ...basics.component import Component
from ...basics.errors import InputError, suggestion
from ...criteria.targets import Target
from ...laws.base import Distribution
from ...links.damage import Damage
from ...profiles.base import Profile
from ...schemes.base import Censoring, Event
from ...schemes.inspections import Inspections
from .documents import Table, as_flag, as_table, as_tables, check_keys
from .user_code import fault_in_user_code, in_brief, user_class

_Built = TypeVar("_Built")

# What the tables under these keys must be, so that a complaint can list just the right types.
_BASES = {
    "censoring": Censoring,
    "damage": Damage,
    "given": Event,
    "inspections": Inspections,
    "law": Distribution,
    "profile": Profile,
    "target": Target,
}
_NUMBERS_OR = {"stress": Profile}
_CATALOGUES = (laws, links, profiles, schemes, criteria, search)
_ABSTRACT = (
    "Censoring",
    "Constraint",
    "Criterion",
    "Damage",
    "Distribution",
    "Link",
    "Profile",
    "Rule",
    "StepHazards",
    "Target",
)
_SHIPPED = {
    name: getattr(each, name) for each in _CATALOGUES for name in each.__all__ if name not in _ABSTRACT
}


class Builder(NamedTuple):
    """Builds the objects of a study in `folder`. With `blank`, laws and links may lack parameters.

    A law may always lack those that are `varying`, as its own values for them play no part.
    """

    folder: Path
    blank: bool = False
    varying: tuple[str, ...] = ()

    def component(self, table: object, where: str, base: type) -> Any:
        """An instance of the class that a table names."""
        kind, keys = self.class_and_keys(table, where, base)
        fields = parameters_of(kind)
        spare = fields.keys() if self.blank else fields.keys() & self.varying
        if issubclass(kind, Distribution) and spare:
            check_keys(keys, f"[{where}]", fields, _required(fields, but=spare))
            return call(kind.blank, self.arguments(keys, where), where)
        return self.construct(kind, keys, where)

    def components(self, tables: object, where: str, base: type) -> tuple[Any, ...]:
        """An instance for each of a list of tables, or for a single one."""
        return tuple(self.component(table, where, base) for table in as_tables(tables, where))

    def class_and_keys(self, table: object, where: str, base: type) -> tuple[Any, Table]:
        """The subclass of `base` that a table names, and its other keys."""
        keys = as_table(table, where)
        if isinstance(keys.get("type"), str) and ":" in keys["type"]:
            return user_class(keys.pop("type"), self.folder, base, _how_to_define(base)), keys
        classes = {name: kind for name, kind in _SHIPPED.items() if issubclass(kind, base)}
        return chosen(keys, where, classes), keys

    def construct(self, make: Callable[..., _Built], keys: Table, where: str, **built: object) -> _Built:
        """Call a class or a constructor with a table's keys, and with arguments that are `built` already."""
        parameters = {name: each for name, each in parameters_of(make).items() if name not in built}
        check_keys(keys, f"[{where}]", parameters, _required(parameters))
        # A field with a converter shows that converter's type in the signature, and not its own.
        types = {name: each.annotation for name, each in parameters.items()}
        types |= {name: field.type for name, field in getattr(make, "__dataclass_fields__", {}).items()}
        for name, value in keys.items():
            if isinstance(parameters[name].default, bool) or types[name] == bool | None:
                as_flag(value, f"{name} in [{where}]")
        return call(make, self.arguments(keys, where) | built, where)

    def arguments(self, keys: Table, where: str) -> Table:
        """The keys of a table, with the tables among them built."""
        return {
            name: self.component(value, f"{where}.{name}", (_BASES | _NUMBERS_OR).get(name, Component))
            if isinstance(value, dict) or name in _BASES
            else value
            for name, value in keys.items()
        }


def _required(parameters: Mapping[str, inspect.Parameter], but: Container[str] = ()) -> list[str]:
    return [name for name, each in parameters.items() if each.default is each.empty and name not in but]


def _how_to_define(base: type) -> str:
    homes = [each.__name__ for each in _CATALOGUES if base.__name__ in each.__all__]
    return (
        f"Derive it from {homes[0]}.{base.__name__}." if homes else "Name one of ssdesign's own types here."
    )


def chosen(keys: Table, where: str, choices: Mapping[str, Any]) -> Any:
    """Take `type` out of a table, and give what it names."""
    if "type" not in keys:
        if len(choices) == 1:
            return next(iter(choices.values()))
        for key in keys:
            if "'type'" in suggestion(key, ["type"]):
                raise InputError(f"unknown key {key!r} in [{where}]. Did you mean 'type'?")
        raise InputError(f"[{where}] needs a type. {suggestion('', choices)}")
    name = keys.pop("type")
    if not isinstance(name, str) or name not in choices:
        raise InputError(f"unknown type {name!r:.60} in [{where}]. {suggestion(str(name)[:60], choices)}")
    return choices[name]


def parameters_of(make: Any) -> dict[str, inspect.Parameter]:
    """The named arguments of a class or a function."""
    is_class = isinstance(make, type)
    parameters = list(inspect.signature(make.__init__ if is_class else make).parameters.values())[is_class:]
    return {
        each.name: each for each in parameters if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    }


def call(make: Callable[..., _Built], arguments: Table, where: str) -> _Built:
    """Call a constructor, and put any failure down to its table."""
    try:
        return make(**arguments)
    except InputError:
        raise
    except Exception as error:
        fault = fault_in_user_code(error)
        raise InputError(fault or f"[{where}] has a value of the wrong kind ({in_brief(error)}).") from None
