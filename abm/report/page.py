"""`report.html`: one file that needs no network. Everything put in it is escaped."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from html import escape

import pandas as pd

from abm.crosscheck.comparison import Findings
from abm.report.drawing import draw, figure_bytes
from abm.report.odd import odd
from abm.report.panels import check_panels
from abm.scenario.saving import scenario_files
from abm.scenario.scenario import Scenario
from abm.species.traits import parameter_rows
from abm.version import __version__

_MOST_ROWS, _MOST_COLUMNS = 100, 12
_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }
h2 { border-bottom: 1px solid #ccc; margin-top: 2rem; }
pre { background: #f4f6f8; padding: 1rem; white-space: pre-wrap; font-size: 13px; }
img { width: 100%; max-width: 50rem; }
div { overflow-x: auto; }
table { border-collapse: collapse; font-size: 13px; }
th, td { text-align: left; vertical-align: top; padding: 3px 10px 3px 0; border-bottom: 1px solid #e6e9ec; }
li { color: #6b4a00; }
</style>
"""


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def _image(png: bytes, meaning: str) -> str:
    return f'<img alt="{escape(meaning)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def _table(table: pd.DataFrame) -> str:
    def cell(value: object) -> str:
        return _tag(
            "td", "" if value is None or value != value else f"{value:.5g}" if isinstance(value, float) else str(value)
        )

    columns = [[_tag("th", str(name).replace("_", " ")), *map(cell, values)] for name, values in table.items()]
    across = len(columns) <= _MOST_COLUMNS or len(table) > _MOST_COLUMNS  # a short, wide table is turned on its side
    rows = map("".join, zip(*columns, strict=True) if across else columns)
    return f"<div><table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table></div>"


def _cross_check(findings: Findings | str) -> list[str]:
    parts = [_tag("h2", "Cross-check against theory")]
    if isinstance(findings, str):
        return [*parts, _tag("p", f"None was made: {findings}.")]
    rows = pd.DataFrame(map(asdict, findings.comparisons))
    parts.append(
        _tag("p", "A quick check of the scenario as given. Where it is inconclusive, abm check uses more animals.")
    )
    parts.append(
        _table(rows[["verdict", "quantity", "detail", "method", "analytic", "emergent", "low", "high", "reason"]])
    )
    panels = check_panels(findings)
    return parts + ([_image(figure_bytes(draw(panels), "png", 150), "Theory over the agents")] if panels else [])


def report(
    command: str,
    answer: str,
    warnings: Sequence[str],
    readings: Sequence[str],
    figure: bytes | None,
    tables: Mapping[str, pd.DataFrame],
    scenario: Scenario | None,
    check: Findings | str | None,
) -> str:
    """The question, the answer, and everything that it rests on."""
    question = (scenario.settings.title or scenario.name) if scenario else f"abm {command}"
    parts = [
        _HEAD,
        _tag("title", question),
        _tag("h1", question),
        _tag("p", f"By abm {command}, ecotox-abm {__version__}."),
    ]
    parts += [_tag("h2", "Answer"), _tag("pre", answer)]
    if warnings:
        parts += [_tag("h2", "Warnings"), f"<ul>{''.join(_tag('li', note) for note in warnings)}</ul>"]
    if figure:
        parts += [_tag("h2", "Figures"), _image(figure, "The result's figure")]
    for name, table in tables.items():
        if 0 < len(table) <= _MOST_ROWS and "curve" not in name:
            parts += [_tag("h3", "ECx" if name == "ecx" else name.replace("_", " ").capitalize()), _table(table)]
    if check is not None:
        parts += _cross_check(check)
    if readings or scenario:
        parts += [_tag("h2", "Inputs as read"), *(_tag("p", f"Read {reading}.") for reading in readings)]
    if scenario:
        parts.append(_tag("pre", scenario_files(scenario)["scenario.toml"].decode()))
        parts += [_tag("h2", "Parameters"), _table(pd.DataFrame(parameter_rows(scenario.species, scenario.parameters)))]
        parts.append(_tag("h2", "Model description (ODD)"))
        parts += [_tag("h3", heading) + _tag("p", text) for heading, text in odd(scenario).items()]
    return "\n".join([*parts, "</html>"])
