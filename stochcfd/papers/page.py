"""One self-contained HTML page of figures and tables, each with its command, its specs and its point."""

import base64
import io
from collections.abc import Sequence
from html import escape
from itertools import groupby
from pathlib import Path

from matplotlib.figure import Figure

from stochcfd.execution.files import write_atomically
from stochcfd.experiment.setup import prepare
from stochcfd.papers.building import Built, scale_text
from stochcfd.papers.catalogue import citation
from stochcfd.papers.item import Table
from stochcfd.plots.style import house_style

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
section { border-top: 1px solid #ddd; padding-bottom: 1rem; overflow-x: auto }
img { max-width: 100% }
a { color: #0072B2; margin-right: .5em; white-space: nowrap }
pre { background: #f5f5f5; padding: .6rem; overflow-x: auto; font-size: .85rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .9rem }
th, td { border-bottom: 1px solid #ddd; padding: .2rem .6rem; text-align: right }
summary { cursor: pointer }
"""


def write_page(collection: str, built: Sequence[Built], paper_scale: bool, folder: Path) -> Path:
    """Write index.html for the collection `all`, else a page named after the paper."""
    contents, body = [], []
    for paper, entries in groupby(built, lambda entry: entry.name.partition("-")[0]):
        links = []
        body.append(f"<h2>{escape(citation(paper))}</h2>")
        for entry in entries:
            links.append(f'<a href="#{entry.name}">{entry.name.partition("-")[2]}</a>')
            body.append(_section(entry, paper_scale))
        contents.append(f"<p><b>{paper}</b>: {' '.join(links)}</p>")
    head = f'<meta charset="utf-8"><title>stochcfd: the papers reproduced</title><style>{_STYLE}</style>'
    lines = ['<!DOCTYPE html><html lang="en">', head, "<h1>The papers, reproduced</h1>", *contents, *body]
    stem = "index" if collection == "all" else collection
    path = folder / f"{stem}{'-paper-scale' if paper_scale else ''}.html"
    write_atomically(path, "\n".join([*lines, "</html>\n"]).encode())
    return path


def _section(entry: Built, paper_scale: bool) -> str:
    item, made = entry.item, entry.made
    specs = "\n".join(
        f"# {label} (from configs/{run.config}.yaml)\n{prepare(run.document(paper_scale)).spec.as_yaml()}"
        for label, run in item.runs.items()
    )
    return "\n".join(
        [
            f'<section id="{entry.name}"><h3>{entry.name}: {escape(item.title)}</h3>',
            _table(made) if isinstance(made, Table) else _image(made, item.title),
            f"<p><b>What to see.</b> {escape(item.what_to_see)} {escape(scale_text(item, paper_scale))}</p>",
            f"<pre>stochcfd figure {entry.name}{' --scale paper' if paper_scale else ''}</pre>",
            f"<details><summary>Specs ({len(item.runs)})</summary><pre>{escape(specs)}</pre></details>"
            if specs
            else "<p>This comes from formulas alone, so it has no spec.</p>",
            "</section>",
        ]
    )


def _image(figure: Figure, title: str) -> str:
    png = io.BytesIO()
    with house_style():
        figure.savefig(png, format="png", dpi=100)
    return (
        f'<img alt="{escape(title)}" src="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}">'
    )


def _table(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return "\n".join(["<table>", row(table.columns, "th"), *(row(r, "td") for r in table.rows), "</table>"])
