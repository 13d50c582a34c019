"""A design as HTML. All text goes in through `escape`."""

from __future__ import annotations

import base64
import math
import reprlib
from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from ..errors import InputError
from ..files import FilePath, as_path
from ..io.atomic import write_whole
from ..kernels.threads import serial_blas
from ..results.design import Design
from ..results.result import Result
from ..results.summary import MET, NOT_MET, headline, summary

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
    result = design.result
    title = escape(repr(design))
    figures = [line for line in summary(result, design.array.source) if line[0] not in (MET, NOT_MET, "warning")]
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
        _verdict(result),
        *(f'<p class="warning"><b>Warning.</b> {escape(text)}</p>' for text in result.warnings),
        _requirements(result),
        f"<h2>Figures</h2>{_pairs(figures)}",
        f"<h2>Plots</h2>{_picture(design, 150)}",
        f"<h2>Weights</h2>{_weights(design)}",
        "</body></html>\n",
    ]
    write_whole(file, "\n".join(parts))


def notebook_html(design: Design) -> str:
    """The summary and the plots, with no style sheet that could leak into the notebook."""
    lines = summary(design.result, design.array.source)
    return f"<div><p><b>{escape(repr(design))}</b></p>{_pairs(lines)}{_picture(design, 90)}</div>"


def _verdict(result: Result) -> str:
    verdict = result.verdict
    details = [f"The weights {finding.fault}." for finding in verdict.limits if not finding.met]
    if result.brief.coverage or result.brief.absolute or result.origin.method == "max_eirp":
        details.append(f"Result: {headline(result)}.")
    if verdict.levels:
        details.append(f"The smallest margin is {_fixed(verdict.margin_db, 2, '+')} dB.")
    elif not math.isnan(result.sidelobe_db):
        what = "error from the target reaches" if result.brief.lowers_targets_only else "sidelobes reach"
        details.append(f"The {what} {result.sidelobe_db:.2f} dB.")
    if result.brief.lowers_masks and not verdict.levels:
        details.append(f"The largest excess over the lowered masks is {result.excess_db:+.2f} dB.")
    kind = "missed" if not verdict.met else "met" if verdict.levels else ""
    return f'<p class="verdict {kind}"><b>{_heading(result)}</b><br>{escape(" ".join(details))}</p>'


def _heading(result: Result) -> str:
    findings = result.verdict.findings
    if missed := sum(not finding.met for finding in findings):
        if len(findings) == 1:
            return "The requirement is not met"
        return f"{missed} of {len(findings)} requirements {'is' if missed == 1 else 'are'} not met"
    if result.verdict.levels:
        return "Every requirement is met"
    return "No fixed masks to meet" if result.brief.lowers_masks else "No masks to meet"


def _requirements(result: Result) -> str:
    rows = []
    for finding in result.levels:
        missed = not finding.met
        word = "minimised" if finding.role == "lowered" else "NOT MET" if missed else "met"
        unit = "" if finding.unit == "dB" else f" {finding.unit}"
        limit = _fixed(finding.limit_db, 2) + unit
        margin = _fixed(finding.margin_db, 2, "+")
        if finding.role == "lowered" and not result.brief.lowers_masks:
            limit = margin = ""  # a bare region has no limit
        cells = (finding.name, word, _fixed(finding.level_db, 2) + unit, limit, margin, finding.where)
        rows.append(_row(cells, ' class="missed"' if missed else ""))
    if not rows:
        return ""
    unit = "" if result.brief.absolute else " (dB)"
    heads = ("Requirement", "Result", f"Level{unit}", f"Limit{unit}", "Margin (dB)", "Worst direction")
    note = (
        "Each is judged at the worst direction of its whole region, and is met if its margin is at least "
        f"-{result.origin.tolerance_db:g} dB."
    )
    if any(part.target is not None for part in result.brief.requirements):
        note += " Under a mask with a target, the level is that of the difference from the target."
    return f'<h2>Requirements</h2>{_table("requirements", heads, rows)}<p class="note">{note}</p>'


def _weights(design: Design) -> str:
    weights = design.result.weights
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
    if design.result.origin.method == "place_nulls":
        columns["Changed"] = ["yes" if changed else "" for changed in design.active]
    table = _table("weights", list(columns), map(_row, zip(*columns.values(), strict=True)))
    unit = "the unit in which the" if design.array.frequency is None else "metres, and the"
    return (
        f'<p class="note">Weights are excitations, with no conjugate. Positions are in {unit} '
        f"wavelength is {design.array.wavelength:.6g}.</p><details{' open' * (len(weights) <= _UNFOLDED)}>"
        f"<summary>{np.count_nonzero(weights)} of {len(weights)} elements on</summary>{table}</details>"
    )


def _picture(design: Design, dpi: float) -> str:
    from .figure import design_figure

    with serial_blas():
        data = base64.b64encode(design_figure(design.result).png(dpi)).decode()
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
