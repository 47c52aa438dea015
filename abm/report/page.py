"""`report.html`: one file that needs no network and prints on A4.

All text is escaped and has the folders of the user's machine taken out. Terms are defined where they first appear.
"""

import base64
import re
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from pathlib import Path

import pandas as pd

from abm.report.chart import Panel
from abm.report.drawing import draw, figure_bytes
from abm.report.terms import TERMS

_MOST_COLUMNS, _PANELS_ON_A_PAGE = 10, 6
_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
"""
_ROOT = r"(?<![\w)²³%°.</])(?:[A-Za-z]:[\\/]|~?/|\\\\)"


def _is_folder(text: str) -> bool:
    try:
        return Path(text).is_dir()
    except OSError:  # such as a name that is too long
        return False


def without_folders(text: str) -> str:
    """With each absolute path cut to the name of its file."""

    def cut(found: re.Match[str]) -> str:  # a folder's name may hold spaces, so only one that exists is sure
        ends = [each.end() for each in re.finditer(r"[\\/]", found[0])][1:]
        return found[0][max((end for end in ends if _is_folder(found[0][:end])), default=0) :]

    text = re.sub(_ROOT + r"(?:[^\\/\n:;\"]{1,100}[\\/]){1,30}", cut, text)
    return re.sub(_ROOT + r"(?:[\w.@+-]+[\\/])+", "", text)


def sentence(text: str) -> str:
    """A note as a sentence. A name of a file or a key keeps its spelling."""
    first = text.partition(" ")[0]
    return (text[:1].upper() + text[1:] if first.rstrip(",").isalpha() else text) + "." * (text[-1:] not in ".:?")


def _shown(value: object) -> str:
    if isinstance(value, float):
        return "–" if value != value else f"{value:.4g}"
    return "–" if value is None else "yes" if value is True else "no" if value is False else str(value)


class Page:
    """A report, built from the top down."""

    def __init__(self, title: str) -> None:
        style = resources.files("abm.report").joinpath("page.css").read_text(encoding="utf-8")
        self._parts = [_HEAD, f"<style>\n{style}</style>", self._tag("title", title), self._tag("h1", title)]
        self._undefined, self._figures = dict(TERMS), 0

    @staticmethod
    def _tag(name: str, text: str, kind: str = "") -> str:
        return f"<{name}{f' class={kind}' * bool(kind)}>{escape(without_folders(text))}</{name}>"

    def _add(self, markup: str, words: Iterable[str]) -> None:
        text = "\n".join(words)
        new = [term for term, (pattern, _) in self._undefined.items() if re.search(pattern, text, re.IGNORECASE)]
        terms = "".join(f"<p><b>{escape(term)}:</b> {escape(self._undefined.pop(term)[1])}</p>" for term in new)
        self._parts += [markup, *[f"<aside>{terms}</aside>"] * bool(new)]

    def heading(self, text: str, level: int = 2) -> None:
        """Of a section."""
        self._parts.append(self._tag(f"h{level}", text))

    def text(self, *paragraphs: str, kind: str = "") -> None:
        """Paragraphs. Their `kind` may be `conclusion` or `small`."""
        self._add("".join(self._tag("p", each, kind) for each in paragraphs), paragraphs)

    def items(self, notes: Sequence[str], kind: str = "") -> None:
        """A list of notes, each made a sentence."""
        if notes:
            lines = dict.fromkeys(self._tag("li", sentence(without_folders(each)), kind) for each in notes)
            self._add(f"<ul>{''.join(lines)}</ul>", notes)

    def code(self, text: str) -> None:
        """Text to copy."""
        self._parts.append(self._tag("pre", text))

    def rows(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """A table of text. A line break in a cell starts its small print."""

        def cell(text: str) -> str:
            main, _, rest = text.partition("\n")
            return f"<td>{escape(without_folders(main))}{self._tag('small', rest) * bool(rest)}</td>"

        head = f"<thead><tr>{''.join(self._tag('th', each) for each in header)}</tr></thead>" * bool(header)
        body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
        self._add(f"<div><table>{head}{body}</table></div>", [*header, *(each for row in rows for each in row)])

    def table(self, table: pd.DataFrame) -> None:
        """Without its empty columns. A short, wide one is turned on its side."""
        table = table.replace("", None).dropna(axis=1, how="all")
        header = [str(name).replace("_", " ").capitalize() for name in table]
        rows = [list(map(_shown, row)) for row in table.astype(object).itertuples(index=False)]
        if len(header) > _MOST_COLUMNS >= len(rows):
            self.rows([], list(zip(header, *rows, strict=True)))
        else:
            self.rows(header, rows)

    def summary(self, text: str) -> None:
        """A result's printed lines. Those that are set in columns become a table."""
        block: list[list[str]] = []
        for line in [*text.split("\n"), ""]:
            cells = re.split(r" {2,}", line.strip())
            if block and len(cells) != len(block[0]):
                self.rows([], block)
                block = []
            if len(cells) > 1:
                block.append(cells)
            elif line.strip():
                self.text(line.strip())

    def figure(self, panels: Sequence[Panel], caption: str) -> None:
        """Numbered, and cut into parts that fit on a sheet."""
        for first in range(0, len(panels), _PANELS_ON_A_PAGE):
            part, self._figures = panels[first : first + _PANELS_ON_A_PAGE], self._figures + 1
            png = base64.b64encode(figure_bytes(draw(part), "png", 150)).decode()
            titles = "; ".join(each.title for each in part)
            image = f'<img alt="{escape(without_folders(titles))}" src="data:image/png;base64,{png}">'
            words = self._tag("figcaption", f"Figure {self._figures}. {caption or titles + '.'}")
            self._add(f"<figure{' class=one' * (len(part) == 1)}>{image}{words}</figure>", [caption, titles])

    def html(self) -> str:
        """The whole file."""
        return "\n".join([*self._parts, "</html>"])
