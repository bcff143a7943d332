"""Classes from the user's own modules, named like "my_laws:Lomax"."""

import hashlib
import importlib
import sys
import traceback
from pathlib import Path
from types import ModuleType

from ...basics.errors import InputError, suggestion

_loaded_files: set[str] = set()


def user_class(name: str, folder: Path, base: type, remedy: str) -> type:
    """The class that a name stands for. This runs its module, from `folder` or else from the import path."""
    module_name, _, class_name = name.partition(":")
    if module_name.endswith(".py") or not all(
        part.isidentifier() for part in (*module_name.split("."), class_name)
    ):
        raise InputError(f'type {name!r} must read like "my_laws:Lomax", for a class in my_laws.py.')
    members = vars(_module(module_name, folder))
    classes = {
        key: kind for key, kind in members.items() if isinstance(kind, type) and issubclass(kind, base)
    }
    if class_name not in classes:
        advice = suggestion(class_name, classes) if classes else remedy
        raise InputError(f"{module_name} has no {base.__name__} called {class_name!r}. {advice}")
    return classes[class_name]


def user_files() -> list[Path]:
    """The files of the modules that studies have named."""
    return [Path(name) for name in _loaded_files if name]


def fault_in_user_code(error: BaseException) -> str | None:
    """Where and what, if an error arose in a user's module."""
    frames = [each for each in traceback.extract_tb(error.__traceback__) if each.filename in _loaded_files]
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}, line {error.lineno}: SyntaxError: {error.msg}"
    if not frames:
        return None
    return f"{frames[-1].filename}, line {frames[-1].lineno}: {in_brief(error)}"


def in_brief(error: BaseException) -> str:
    """An error on one line."""
    first_line = str(error).strip().partition("\n")[0]
    return f"{type(error).__name__}: {first_line:.300}"


def _module(name: str, folder: Path) -> ModuleType:
    beside = folder / f"{name}.py"
    sys.path.insert(0, str(folder))
    try:
        module = _run_file(beside) if beside.is_file() else importlib.import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            raise InputError(f"there is no module {name!r}. Put {name}.py beside the study.") from None
        raise InputError(fault_in_user_code(error) or f"importing {name} failed: {in_brief(error)}") from None
    finally:
        sys.path.remove(str(folder))
    _loaded_files.add(getattr(module, "__file__", None) or "")
    return module


def _run_file(path: Path) -> ModuleType:
    source = path.read_bytes()
    # A name of its own keeps it from standing in for an installed module, or for another study's.
    name = f"{path.stem}_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        _loaded_files.add(str(path))
        try:
            exec(compile(source, str(path), "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
