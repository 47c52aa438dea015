"""Panels as ECharts options. All text is drawn on a canvas, so none of it can become markup."""

import math
from typing import Any

import numpy as np

from abm.report.chart import Panel, Trace

MOST_POINTS = 500
_TEXT = {"fontSize": 12, "color": "#333"}
_PATTERNS = ("solid", [2, 2], [10, 2, 2, 2], [14, 3], [2, 5])
_SYMBOLS = ("circle", "triangle", "rect", "diamond")
_HATCHING = {"color": "#fff", "dashArrayX": [1, 0], "dashArrayY": [2, 4], "rotation": 0.8}
Option = dict[str, Any]


def _rounded(values: Any, positive: bool = False) -> list[float | None]:
    return [
        float(f"{value:.5g}") if math.isfinite(value) and (value > 1e-9 or not positive) else None
        for value in np.asarray(values, float).tolist()
    ]


def _kept(trace: Trace) -> np.ndarray:
    """Which points to send: in a long series, the lowest and highest of each stretch, so that peaks stay."""
    count = len(trace.x)
    if count <= MOST_POINTS or trace.kind == "points":
        return np.arange(count)
    if trace.y is None:
        return np.linspace(0, count - 1, MOST_POINTS).astype(int)
    width = math.ceil(2 * count / MOST_POINTS)
    stretches = np.pad(np.nan_to_num(np.asarray(trace.y, float)), (0, -count % width), "edge").reshape(-1, width)
    starts = np.arange(len(stretches)) * width
    picked = np.concatenate([starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1), [0, count - 1]])
    return np.unique(np.minimum(picked, count - 1))


def _series(trace: Trace, panel: Panel, scale: float) -> list[Option]:
    rows, words = _kept(trace), panel.categories

    def points(values: Any) -> list[Any]:
        x = [words.index(each) for each in trace.x] if words else _rounded(np.asarray(trace.x)[rows], panel.log_x)
        y = np.asarray(values, float)[rows] / scale
        return [list(pair) for pair in zip(x, _rounded(y, panel.log_y), strict=True)]

    common = {"name": trace.label, "color": trace.colour, "silent": trace.ids is None}
    line = {**common, "type": "line", "showSymbol": False, "symbol": "none", "lineStyle": {"width": 2}}
    # Series of one kind differ in more than their colour.
    rank = list(dict.fromkeys(each.colour for each in panel.traces if each.kind == trace.kind)).index(trace.colour)
    if trace.kind == "band":
        return (
            [
                {**line, "data": points(edge), "lineStyle": {"width": 1, "opacity": 0.7, "type": "dotted"}}
                for edge in (trace.low, trace.high)
            ]
            if panel.log_y
            else _band(line, points(trace.low), points(trace.high))
        )
    data = points(trace.y)
    if trace.ids is not None:
        data = [[*point, int(animal)] for point, animal in zip(data, trace.ids, strict=True)]
    shapes: dict[str, Option] = {
        "line": {**line, "lineStyle": {"width": 2, "type": _PATTERNS[rank % len(_PATTERNS)]}},
        "dashed": {**line, "lineStyle": {"width": 2, "type": [7, 5 + 4 * rank]}},
        "steps": {**line, "step": "end"},
        "points": {
            **common,
            "type": "scatter",
            "symbol": _SYMBOLS[rank % len(_SYMBOLS)],
            "symbolSize": 7,
            "itemStyle": {"opacity": 0.7},
        },
        "bars": {**common, "type": "bar", "barMaxWidth": 40, "itemStyle": {"decal": _HATCHING} if rank % 2 else {}},
    }
    series = [{**shapes[trace.kind], "data": data}]
    if trace.kind == "points" and trace.low is not None:
        whiskers = [
            point
            for low, high in zip(points(trace.low), points(trace.high), strict=True)
            for point in (low, high, [low[0], None])
        ]
        series.append({**line, "data": whiskers, "lineStyle": {"width": 1}})
    return series


def _band(line: Option, low: list[Any], high: list[Any]) -> list[Option]:
    """A closed outline: the area under the upper edge, less that under the lower."""
    return [{**line, "data": high + low[::-1], "lineStyle": {"width": 0}, "areaStyle": {"opacity": 0.2}}]


def _axis(label: str, gap: int, **more: Any) -> Option:
    return {
        "name": label,
        "nameLocation": "middle",
        "nameGap": gap,
        "nameTextStyle": _TEXT,
        "axisLabel": {"hideOverlap": True},
        **more,
    }


def _y_axis(panel: Panel) -> tuple[Option, float]:
    """Very large or small numbers go into the label, since the axis would write them out in full."""
    values = np.concatenate(
        [[0.0], *(np.asarray(each.high if each.y is None else each.y, float) for each in panel.traces)]
    )
    largest = float(np.abs(values[np.isfinite(values)]).max())
    if panel.log_y and largest > 0:
        return _axis(panel.y_label, 64, type="log"), 1.0
    power = math.floor(math.log10(largest)) if largest >= 1e5 or 0 < largest < 1e-3 else 0
    label = f"{panel.y_label} ×1e{power}" if power else panel.y_label
    shown = values[1:][np.isfinite(values[1:])]
    narrow = bool(shown.size and 0.6 * largest < shown.min() < largest) and all(
        each.kind != "bars" for each in panel.traces
    )
    top = {"max": 1, "interval": 0.5} if 0.8 < largest <= 1 and not narrow else {}  # a share ends at 1
    return _axis(label, 54, type="value", splitNumber=3, scale=narrow, **top), 10.0**power


def option(panel: Panel, x_end: float | None = None, x_labels: bool = True) -> Option:
    """One panel. `x_end` fixes the end of the x axis, so that stacked panels share their time."""
    y_axis, scale = _y_axis(panel)
    x_axis = _axis(
        panel.x_label if x_labels else "",
        24,
        type="log" if panel.log_x else "value",
        splitLine={"show": False},
        axisLine={"onZero": False},
    )
    if panel.categories:
        x_axis |= {"type": "category", "data": panel.categories, "axisLabel": {"interval": 0, "fontSize": 11}}
    elif x_end is not None:
        x_axis |= {"min": 0, "max": x_end}
    labels = list(dict.fromkeys(trace.label for trace in panel.traces if trace.label))
    legend, bands = len(labels) > 1, {trace.label for trace in panel.traces if trace.kind == "band"}
    return {
        "animation": False,
        "title": {
            "text": panel.title,
            "left": 8,
            "top": 2,
            "textStyle": {"fontSize": 13, "color": "#222", "overflow": "truncate"},
        },
        "legend": {
            "show": legend,
            "data": [{"name": label, "itemStyle": {"opacity": 0.3 if label in bands else 1}} for label in labels],
            "type": "scroll",
            "top": 20,
            "left": 8,
            "itemGap": 8,
            "itemWidth": 24,
            "itemHeight": 8,
            "textStyle": {"fontSize": 11},
        },
        "grid": {"left": 82, "right": 20, "top": 46 if legend else 30, "bottom": 42 if x_labels else 22},
        "xAxis": x_axis,
        "yAxis": y_axis,
        "series": [series for trace in panel.traces for series in _series(trace, panel, scale)],
    }
