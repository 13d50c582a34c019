"""A design as HTML. All text goes in through `escape`."""

from __future__ import annotations

import base64
import math
import reprlib
from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from ..errors import InputError
from ..io.atomic import write_whole
from ..io.text import FilePath, as_path
from ..kernels.threads import serial_blas
from ..results.design import Design
from .levels import findings_of, is_missed

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #202428; background: white; max-width: 1100px;
  margin: 2em auto; padding: 0 1.2em }
h1 { font-size: 1.45em } h2 { font-size: 1.1em; margin: 1.8em 0 .5em }
.verdict, .warning { padding: .6em 1em; border-left: 5px solid #9aa0a6; background: #f3f4f6 }
.verdict { font-size: 1.1em }
.verdict.met { border-color: #00875f; background: #e7f5ef }
.verdict.missed { border-color: #c62f2f; background: #fbeaea }
.warning { border-color: #e08a00; background: #fdf4e3 }
.table { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3em 1.4em .3em 0; text-align: left; vertical-align: top; border-bottom: 1px solid #e6e8eb }
th { font-weight: 600 } thead th { border-color: #9aa0a6 }
tr.missed { color: #b02020; font-weight: 600 }
#requirements :is(th, td):nth-child(n+3):nth-child(-n+5), #weights :is(th, td) { text-align: right }
#weights { font-size: .9em } summary { cursor: pointer } img { width: 100% } .note { color: #5b6168 }
@media print { tr, img { break-inside: avoid } h2 { break-after: avoid } }
"""
_UNFOLDED = 128  # elements; a longer table starts folded


def write_report(design: Design, path: FilePath) -> None:
    """Write one self-contained HTML page: the verdict, each requirement, the figures, plots and weights."""
    if not isinstance(design, Design):
        raise InputError(
            f"write_report takes a Design and then a path, not {reprlib.repr(design)}. "
            "For weights of your own, report hs.check(array, weights, masks)."
        )
    file = as_path(path)
    summary = design._summary()
    title = escape(repr(design))
    figures = [line for line in summary if line[0] not in ("met", "NOT MET", "warning")]
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
        _verdict(design),
        *(f'<p class="warning"><b>Warning.</b> {escape(text)}</p>' for text in design._warnings),
        _requirements(design),
        f"<h2>Figures</h2>{_pairs(figures)}",
        f"<h2>Plots</h2>{_picture(design, 150)}",
        f"<h2>Weights</h2>{_weights(design)}",
        "</body></html>\n",
    ]
    write_whole(file, "\n".join(parts))


def notebook_html(design: Design) -> str:
    """The summary and the plots, with no style sheet that could leak into the notebook."""
    return f"<div><p><b>{escape(repr(design))}</b></p>{_pairs(design._summary())}{_picture(design, 90)}</div>"


def _verdict(design: Design) -> str:
    judged = [finding for finding in findings_of(design) if finding.role != "lowered"]
    missed = sum(is_missed(design, finding) for finding in judged)
    if not judged:
        kind = ""
        heading = "No masks to meet"
        detail = ""
        if not math.isnan(design.sidelobe_db):
            detail = f"The sidelobes reach {design.sidelobe_db:.2f} dB."
        if any(design._lowered):
            heading = "No fixed masks to meet"
            detail += f" The largest excess over the lowered masks is {design.excess_db:+.2f} dB."
    else:
        kind = "met"
        heading = "Every requirement is met"
        detail = f"The smallest margin is {_fixed(design.margin_db, 2, '+')} dB."
        if missed:
            kind = "missed"
            heading = "The requirement is not met"
            if len(judged) > 1:
                heading = f"{missed} of {len(judged)} requirements {'is' if missed == 1 else 'are'} not met"
    return f'<p class="verdict {kind}"><b>{heading}</b><br>{detail}</p>'


def _requirements(design: Design) -> str:
    rows = []
    for finding in findings_of(design):
        missed = is_missed(design, finding)
        result = "minimised" if finding.role == "lowered" else "NOT MET" if missed else "met"
        limit = _fixed(finding.limit_db, 2)
        margin = _fixed(finding.margin_db, 2, "+")
        if finding.role == "lowered" and not any(design._lowered):
            limit = margin = ""  # a bare region has no limit
        cells = (finding.name, result, _fixed(finding.level_db, 2), limit, margin, finding.where)
        rows.append(_row(cells, ' class="missed"' if missed else ""))
    if not rows:
        return ""
    heads = ("Requirement", "Result", "Level (dB)", "Limit (dB)", "Margin (dB)", "Worst direction")
    note = (
        "Each is judged at the worst direction of its whole region, and is met if its margin is at least "
        f"-{design._origin.tolerance_db:g} dB."
    )
    if any(part.target is not None for part in design._brief.requirements):
        note += " Under a mask with a target, the level is that of the difference from the target."
    return f'<h2>Requirements</h2>{_table("requirements", heads, rows)}<p class="note">{note}</p>'


def _weights(design: Design) -> str:
    weights = design._weights
    names = design.array.source.names
    sizes = np.abs(weights)
    columns = {"Element": [str(index) for index in range(len(weights))]}
    if names:
        columns["Name"] = list(names)
    for name, values in zip("xyz", design.array.positions.T, strict=True):
        columns[name] = [f"{value + 0:.6g}" for value in values.round(12)]
    columns["Amplitude"] = [f"{size:.6g}" for size in sizes]
    columns["Relative (dB)"] = [_fixed(20 * math.log10(size), 2) if size else "off" for size in sizes / sizes.max()]
    columns["Phase (degrees)"] = [_fixed(np.angle(value, deg=True), 2) if value else "" for value in weights]
    if design._origin.method == "place_nulls":
        columns["Changed"] = ["yes" if changed else "" for changed in design.active]
    table = _table("weights", list(columns), map(_row, zip(*columns.values(), strict=True)))
    return (
        '<p class="note">Weights are excitations, with no conjugate. Positions are in the unit in which the '
        f"wavelength is {design.array.wavelength:.6g}.</p><details{' open' * (len(weights) <= _UNFOLDED)}>"
        f"<summary>{np.count_nonzero(weights)} of {len(weights)} elements on</summary>{table}</details>"
    )


def _picture(design: Design, dpi: float) -> str:
    from .figure import design_figure

    with serial_blas():
        data = base64.b64encode(design_figure(design).png(dpi)).decode()
    return f'<img alt="The pattern with its masks, and the weights" src="data:image/png;base64,{data}">'


def _fixed(value: float, digits: int, sign: str = "") -> str:
    return f"{round(value, digits) + 0:{sign}.{digits}f}"


def _row(cells: Iterable[str], attributes: str = "") -> str:
    return f"<tr{attributes}>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>\n"


def _table(name: str, heads: Sequence[str], rows: Iterable[str]) -> str:
    head = "".join(f"<th>{escape(text)}</th>" for text in heads)
    return f'<div class="table"><table id="{name}"><thead><tr>{head}</tr></thead>{"".join(rows)}</table></div>'


def _pairs(lines: list[tuple[str, str]]) -> str:
    left = 'style="text-align: left"'  # notebooks align cells to the right
    rows = (f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(text)}</td></tr>" for label, text in lines)
    return f"<table>{''.join(rows)}</table>"
