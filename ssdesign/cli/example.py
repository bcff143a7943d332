"""`ssdesign example`: starter studies."""

import tomllib
from importlib import resources
from pathlib import Path

import click

from ..basics.errors import InputError, suggestion
from ..basics.text import table
from .console import note, show_result
from .job import FILE


def starters() -> dict[str, str]:
    """The text of each starter study, by name."""
    files = sorted((resources.files("ssdesign.cli") / "starters").iterdir(), key=lambda file: file.name)
    return {f.name.removesuffix(".toml"): f.read_text("utf-8") for f in files if f.name.endswith(".toml")}


@click.command()
@click.argument("name", required=False)
@click.option(
    "-o",
    "--output",
    type=FILE,
    metavar="FILE",
    help="Where to write it: NAME.toml by default, - to print it.",
)
def example(name: str | None, output: Path | None) -> None:
    """List the starter studies, or write the one called NAME."""
    texts = starters()
    if name is None:
        rows = [[each, tomllib.loads(text)["title"]] for each, text in texts.items()]
        show_result(table(["Name", "Study"], rows, labels=2) + "\n")
        note("\nTo write one: ssdesign example basic")
        return
    name = name.removesuffix(".toml")
    if name not in texts:
        raise InputError(f"there is no starter study {name!r}. {suggestion(name, texts)}")
    if str(output) == "-":
        show_result(texts[name])
        return
    path = output or Path(f"{name}.toml")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(texts[name])
    except FileExistsError:
        raise InputError(f"{path} exists already, and was left alone. Give another name with -o.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    command = "sweep" if "grid" in tomllib.loads(texts[name]) else "plan"
    note(f"Wrote {path}. Edit it, or try it as it is: ssdesign {command} {path}")
