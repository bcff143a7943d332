"""Describes the public interface, and finds what a description promises but the library lacks.

To pin a release, run this with that release installed: python tests/release/release_api.py COMMIT
"""

import dataclasses
import dis
import enum
import importlib
import inspect
import json
import math
import sys
from pathlib import Path

import click

SNAPSHOTS = sorted(Path(__file__).parent.glob("api-*.json"))
COMMAND = "$ "  # begins the entries of the command line

_REQUIRED, _NOT_PLAIN = "", "..."


def describe_release():
    import ssdesign
    import ssdesign.cli
    import ssdesign.plots

    return describe_modules(ssdesign, ssdesign.plots) | describe_command(ssdesign.cli.main, "ssdesign")


def describe_modules(*modules):
    """An entry for each name and member. What a class inherits unchanged is listed under its public base."""
    public = dict(pair for module in modules for pair in _public_names(module))
    homes = {id(value): path for path, value in public.items()}
    entries = {}
    for path, value in public.items():
        if homes[id(value)] != path:
            entries[path] = {"same_as": homes[id(value)]}
        elif inspect.isclass(value):
            bases = [base for base in value.__mro__[1:] if id(base) in homes]
            entries[path] = {"constructor": _constructor(value), "bases": [homes[id(b)] for b in bases]}
            if issubclass(value, Exception):
                entries[path]["bases"].append(f"builtins.{value.__base__.__name__}")
            inherited = {name: _member(base, name) for base in reversed(bases) for name in _own_names(base)}
            for name in _own_names(value):
                if _member(value, name) != inherited.get(name):
                    entries[f"{path}.{name}"] = _member(value, name)
        else:
            entries[path] = {"function": _arguments(value)} if callable(value) else {}
    return entries


def _public_names(module):
    for name in module.__all__:
        value = getattr(module, name)
        yield f"{module.__name__}.{name}", value
        if inspect.ismodule(value):
            yield from _public_names(value)


def _fields(kind):
    """What instances hold and the class may not show: declared fields, or what the constructor sets."""
    declared = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    constructors = [base.__init__ for base in _own_bases(kind) if "__init__" in vars(base)]
    steps = [step for function in constructors for step in dis.get_instructions(function)]
    return {field.name for field in declared} | {step.argval for step in steps if step.opname == "STORE_ATTR"}


def _own_bases(kind):
    package = kind.__module__.partition(".")[0]
    return [base for base in kind.__mro__ if base.__module__.partition(".")[0] == package]


def _own_names(kind):
    """The members that the library defines, as opposed to those of Equinox, tuple or int."""
    names = {name for base in _own_bases(kind) for name in vars(base)} | _fields(kind)
    return sorted(name for name in names if not name.startswith("_"))


def _member(kind, name):
    """None if the class lacks it. Fields, properties and constants are all read alike, so all are {}."""
    if name in _fields(kind):
        return {}
    if not hasattr(kind, name):
        return None
    value = getattr(kind, name)
    if isinstance(value, enum.Enum):
        return {"code": value.value}
    if not (inspect.isroutine(value) and callable(value)):  # a cached property passes for a routine
        return {}
    if isinstance(inspect.getattr_static(kind, name), classmethod | staticmethod):
        return {"class_method": _arguments(value)}
    return {"method": _arguments(value, skip=1)}


def _constructor(kind):
    # The class's own signature may be that of its metaclass, which takes anything.
    for function in (kind.__init__, kind.__new__):
        if inspect.isfunction(function) and not issubclass(kind, enum.Enum):
            return _arguments(function, skip=1)
    return []


def _default(value):
    if isinstance(value, tuple | list):
        plain = all(_default(each) != _NOT_PLAIN for each in value)
    else:
        plain = value is None or type(value) in (bool, int, float, str)
    return repr(value) if plain else _NOT_PLAIN


def _arguments(function, skip=0):
    """The signature as Python writes it, a word for each argument: ["a", "/", "b=1", "*", "c=...", "**d"]."""
    words = []
    for each in list(inspect.signature(function).parameters.values())[skip:]:
        if each.kind is each.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        word = stars + each.name + ("" if each.default is each.empty else f"={_default(each.default)}")
        words = [*words[:-1], word, "/"] if each.kind is each.POSITIONAL_ONLY else [*words, word]
    return words


def describe_command(command, path, parent=None):
    """An entry for each command, for each argument by its position, and for each spelling of an option."""
    context = click.Context(command, parent, **command.context_settings)
    entries, position = {COMMAND + path: {}}, 0
    for parameter in command.get_params(context):
        facts = {"values": 0 if getattr(parameter, "is_flag", False) else parameter.nargs}
        if parameter.required:
            facts["required"] = True
        if parameter.multiple:
            facts["multiple"] = True
        if facts["values"] and parameter.default is not None and _default(parameter.default) != _NOT_PLAIN:
            facts["default"] = _default(parameter.default)
        if isinstance(parameter.type, click.Choice):
            facts["choices"] = list(parameter.type.choices)
        spellings = parameter.opts + parameter.secondary_opts
        if isinstance(parameter, click.Argument):
            position += 1
            spellings = [f"<{position}>"]
        entries |= {f"{COMMAND}{path} {spelling}": facts for spelling in sorted(spellings)}
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        entries |= describe_command(command.get_command(context, name), f"{path} {name}", context)
    return entries


def broken_names(pinned):
    """A line for each way in which a program that uses the pinned Python names could now fail."""
    for path, entry in pinned.items():
        owner, _, name = path.rpartition(".")
        if path.startswith(COMMAND) or "constructor" in pinned.get(owner, {}):
            continue
        value = _find(path)
        if value is None or name not in _find(owner).__all__:
            yield f"{path} is gone"
        elif "same_as" in entry and value is not _find(entry["same_as"]):
            yield f"{path} is no longer {entry['same_as']}"
        elif "function" in entry:
            yield from _broken_arguments(path, entry["function"], _arguments(value))
        elif "constructor" in entry:
            yield from _broken_class(path, value, pinned)


def _find(path):
    first, *names = path.split(".")
    value = importlib.import_module(first)
    for name in names:
        value = getattr(value, name, None)
    return value


def _broken_class(path, kind, pinned):
    if not inspect.isclass(kind):
        yield f"{path} is no longer a class"
        return
    bases = pinned[path]["bases"]
    yield from (f"{path} is no longer a {base}" for base in bases if _find(base) not in kind.__mro__)
    yield from _broken_arguments(path, pinned[path]["constructor"], _constructor(kind))
    members = {
        key.removeprefix(f"{owner}."): entry
        for owner in [*reversed(bases), path]
        for key, entry in pinned.items()
        if key.startswith(f"{owner}.")
    }
    for name, then in members.items():
        now = _member(kind, name)
        if now is None:
            yield f"{path}.{name} is gone"
        elif now.keys() != then.keys() or now.get("code") != then.get("code"):
            yield f"{path}.{name} was {then or 'an attribute'}, but is {now or 'an attribute'}"
        else:
            for key in then.keys() - {"code"}:
                yield from _broken_arguments(f"{path}.{name}", then[key], now[key])


def _parsed(words):
    """Each argument's position and default, under its name or, if it has none for callers, its position."""
    unnamed = words.index("/") if "/" in words else 0
    words = [word for word in words if word != "/"]
    positional = next((index for index, word in enumerate(words) if word.startswith("*")), math.inf)
    arguments = {}
    for index, word in enumerate(words):
        name, _, default = word.partition("=")
        if not name.startswith("*"):
            arguments[index if index < unnamed else name] = (index if index < positional else None, default)
        elif name != "*":
            arguments["**" if name.startswith("**") else "*"] = (None, _NOT_PLAIN)
    return arguments


def _broken_arguments(path, pinned, current):
    now = _parsed(current)
    for name, (position, default) in _parsed(pinned).items():
        if isinstance(name, int):
            name = next((key for key, (place, _) in now.items() if place == position), name)
        if name not in now:
            yield f"{path}: argument {name} is gone"
            continue
        new_position, new_default = now.pop(name)
        if position not in (None, new_position):
            yield f"{path}: argument {name} is no longer at position {position}"
        if default != _REQUIRED and new_default == _REQUIRED:
            yield f"{path}: argument {name} is now required"
        elif default not in (_REQUIRED, _NOT_PLAIN, new_default):
            yield f"{path}: argument {name} no longer defaults to {default}"
    yield from (f"{path}: new argument {name} is required" for name in now if now[name][1] == _REQUIRED)


def broken_commands(pinned, current):
    """A line for each way in which a script that uses the pinned command line could now fail."""
    for path, then in pinned.items():
        if not path.startswith(COMMAND):
            continue
        if path not in current:
            yield f"{path} is gone"
            continue
        now = current[path]
        for fact in ("values", "multiple", "default"):
            if fact in then and then[fact] != now.get(fact):
                yield f"{path} no longer has {fact} {then[fact]}"
        if "choices" in now and not ("choices" in then and set(then["choices"]) <= set(now["choices"])):
            yield f"{path} takes fewer choices"
    for path, now in current.items():
        in_pinned_command = path.rpartition(" ")[0] in pinned
        if in_pinned_command and now.get("required") and not pinned.get(path, {}).get("required"):
            yield f"{path} is now required"


if __name__ == "__main__":
    lines = (f"{json.dumps(path)}: {json.dumps(entry)}" for path, entry in describe_release().items())
    Path(__file__).with_name(f"api-{sys.argv[1]}.json").write_text(
        "{\n" + ",\n".join(lines) + "\n}\n", "utf-8"
    )
