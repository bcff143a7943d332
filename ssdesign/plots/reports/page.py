"""The parts of a self-contained HTML page. Every text that comes in is escaped here."""

import base64
import io
import itertools
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ...basics.text import Description, Summary

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { margin: 0; background: #fff; color: #1c2530; font: 16px/1.5 system-ui, sans-serif }
main { max-width: 46rem; margin: 0 auto; padding: 1.5rem 1rem 3rem; overflow-wrap: break-word }
h1 { font-size: 1.7rem; line-height: 1.2; margin: 0 0 1rem }
h2 { font-size: 1.2rem; margin: 2.2rem 0 .6rem; padding-bottom: .2rem; border-bottom: 2px solid #d5e3f4 }
.lead, .warning { padding: .1rem 1rem; margin: 1rem 0; border-left: 4px solid #1f5fa8; background: #eff5fb }
.warning { border-color: #c8500a; background: #fdf1e7 }
.wide { overflow-x: auto }
table { border-collapse: collapse; width: 100%; margin: .6rem 0; font-variant-numeric: tabular-nums }
th, td { padding: .35rem .6rem; border-bottom: 1px solid #e1e5ea; vertical-align: top }
th { vertical-align: bottom; font-size: .9em; color: #454f5a }
.facts td:first-child { color: #454f5a; width: 32% }
.facts td:last-child { overflow-wrap: anywhere }
figure { margin: 1.2rem 0 }
img { display: block; width: 100%; max-width: 36rem; margin: 0 auto }
figcaption { font-size: .9em; color: #454f5a }
pre { padding: .8rem; background: #f4f6f8; font-size: .85em; white-space: pre-wrap; overflow-wrap: anywhere }
@media (max-width: 30rem) { table { font-size: .85em } th, td { padding: .3rem .25rem } }
@media print { figure, table { break-inside: avoid } h2 { break-after: avoid } }
"""


def page(title: str, parts: Iterable[str], study_text: str) -> str:
    """A whole page around parts that this module made. It ends with the study file, as that was written."""
    study = [f"<pre>{escape(study_text)}</pre>"] if study_text.strip() else []
    body = "\n".join(part for part in (*parts, section("The study that made this report", study)) if part)
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<link rel="icon" href="data:,">\n'  # or the browser asks for one
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n<main>\n<h1>{escape(title)}</h1>\n{body}\n</main>\n</body>\n</html>\n"
    )


def section(heading: str, parts: Iterable[str]) -> str:
    """Parts under a heading, or nothing if there are none."""
    body = "\n".join(part for part in parts if part)
    return f"<section>\n<h2>{escape(heading)}</h2>\n{body}\n</section>" if body else ""


def paragraph(text: str) -> str:
    """Running text."""
    return f"<p>{escape(text)}</p>"


def lead(*texts: str) -> str:
    """The gist, set off from the rest."""
    return f'<div class="lead">{"".join(map(paragraph, texts))}</div>'


def warning(heading: str, texts: Sequence[str]) -> str:
    """What must not be missed, or nothing if there is nothing."""
    items = bullets(texts)
    return items and f'<div class="warning"><p><strong>{escape(heading)}</strong></p>{items}</div>'


def bullets(texts: Iterable[str]) -> str:
    """A list, or nothing if there is nothing to list."""
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return items and f"<ul>{items}</ul>"


def table(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    """Figures, after so many columns of `labels`. A column in which nothing stands is left out."""
    shown = [at for at in range(len(header)) if any(row[at] for row in rows)]
    labels -= len(set(range(labels)) - set(shown))
    header, *rows = ([row[at] for at in shown] for row in (header, *rows))
    return f'<div class="wide">{Summary("", header, rows, labels=labels).html()}</div>'


def facts(lines: Mapping[str, str]) -> str:
    """Labelled lines, without those that are empty."""
    return Summary("", facts={label: line for label, line in lines.items() if line}).html()


def described(description: Description, *columns: str) -> str:
    """A result's table and facts. If some `columns` are named, the table has only those."""
    summary = description.worded()
    kept = [not columns or label in columns for label in summary.header]
    header, *rows = (list(itertools.compress(row, kept)) for row in (summary.header, *summary.rows))
    return table(header, rows, summary.labels) + facts(summary.facts)


def picture(name: str, caption: str, plot: Callable[..., object], *args: object, **options: object) -> str:
    """What `plot` draws from its arguments on a fresh `ax`, as an image within the page."""
    drawing = io.BytesIO()
    settings: Any = {
        "svg.fonttype": "none",
        "svg.hashsalt": "ssdesign",
        "font.size": 11,
        "text.usetex": False,
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        # The browser sets the text, and has fonts for scripts that matplotlib lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        canvas = Figure(figsize=(5.4, 3.7), layout="constrained")
        plot(*args, ax=canvas.subplots(), **options)
        canvas.savefig(drawing, format="svg", dpi=200, metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(drawing.getvalue()).decode()}"
    image = f'<img alt="{escape(name)}" src="{source}">'
    return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>"
