"""Reports: HTML files that need no network. Every text in them is escaped."""

import base64
import hashlib
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import quote

from eegtime.base.text import printable
from eegtime.report.images import rendered

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 64em; margin: 2em auto; padding: 0 1em; }
h1, a, li { overflow-wrap: anywhere; }
h1 { font-size: 1.5em; }
h2 { font-size: 1.15em; margin-top: 1.8em; }
pre { white-space: pre-wrap; overflow-wrap: anywhere; }
img { max-width: 100%; }
table { border-collapse: collapse; }
th, td { text-align: left; padding: 0.2em 1.2em 0.2em 0; border-bottom: 1px solid #ddd; }
th button { font: inherit; border: 0; background: none; padding: 0; }
th button { cursor: pointer; text-align: left; }
th[aria-sort=ascending] button::after { content: " ▲"; }
th[aria-sort=descending] button::after { content: " ▼"; }
"""

_SORTING = """
for (const heading of document.querySelectorAll("th")) heading.addEventListener("click", () => {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const text = row => row.cells[heading.cellIndex].textContent;
  const order = (a, b) => isNaN(a - b) ? a.localeCompare(b, undefined, {numeric: true}) : a - b;
  body.append(...[...body.rows].sort((a, b) => sign * order(text(a), text(b))));
});
"""


class Link(NamedTuple):
    """To a file in the report's own folder."""

    text: str
    name: str


def text(value: object) -> str:
    if isinstance(value, Link):
        address = quote(value.name, safe="", errors="surrogateescape")
        return f'<a href="{address}">{text(value.text)}</a>'
    return escape(printable(f"{value:.4g}" if isinstance(value, float) else str(value)))


def points(lines: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{text(line)}</li>" for line in lines) + "</ul>"


def code(source: str) -> str:
    return "<pre>" + "\n".join(map(text, source.splitlines())) + "</pre>"


def _cell(value: object) -> str:
    """A list of names may break after its commas."""
    return f"<td>{text(value).replace(',', ',<wbr>')}</td>"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A click on a heading sorts it."""
    head = "".join(f"<th><button>{text(each)}</button></th>" for each in header)
    body = "".join("<tr>" + "".join(map(_cell, row)) + "</tr>\n" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def picture(figure: "Figure", description: str) -> str:
    image = base64.b64encode(rendered(figure, ".png")).decode()
    return f'<img alt="{text(description)}" src="data:image/png;base64,{image}">'


def page(title: str, sections: dict[str, str]) -> bytes:
    """`sections` has the markup under each heading."""
    digest = base64.b64encode(hashlib.sha256(_SORTING.encode()).digest()).decode()
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
    policy += f"script-src 'sha256-{digest}'"
    body = "".join(f"<h2>{text(name)}</h2>\n{markup}\n" for name, markup in sections.items())
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width">\n'
        f"<title>{text(title)}</title><style>{_STYLE}</style>\n<h1>{text(title)}</h1>\n{body}"
        "<p>eegtime is research software, not a medical device.</p>\n"
        f"<script>{_SORTING}</script></html>\n"
    ).encode()
