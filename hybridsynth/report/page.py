"""A design as HTML. All text goes in through `escape`."""

from __future__ import annotations

import math
import reprlib
from html import escape

import numpy as np

from ..batch.beam_table import BeamTable
from ..errors import InputError
from ..files import FilePath, as_path
from ..filters.bank import FilterBank
from ..io.atomic import write_whole
from ..results.design import Design
from ..results.result import Result
from ..results.summary import MET, NOT_MET, headline, summary
from . import markup
from .other_pages import bank_parts, table_parts

_UNFOLDED = 128  # elements; a longer table starts folded


def write_report(design: Design | BeamTable | FilterBank, path: FilePath) -> None:
    """Write one self-contained HTML page: the verdict, each requirement, the figures, plots and weights.

    A beam table's page has its coverage and each beam's figures, and a filter bank's its figures over frequency.
    """
    if not isinstance(design, Design | BeamTable | FilterBank):
        raise InputError(
            f"write_report takes a Design, a beam table or a filter bank, and then a path, not {reprlib.repr(design)}. "
            "For weights of your own, report hs.check(array, weights, masks)."
        )
    file = as_path(path)
    if isinstance(design, Design):
        parts = _design_parts(design)
    else:
        parts = table_parts(design) if isinstance(design, BeamTable) else bank_parts(design)
    write_whole(file, markup.page(repr(design), parts))


def _design_parts(design: Design) -> list[str]:
    result = design.result
    figures = [line for line in summary(result, design.array.source) if line[0] not in (MET, NOT_MET, "warning")]
    return [
        _verdict(result),
        *map(markup.warning, result.warnings),
        _requirements(result),
        f"<h2>Figures</h2>{markup.pairs(figures)}",
        f"<h2>Plots</h2>{markup.picture(design, markup.DPI)}",
        f"<h2>Weights</h2>{_weights(design)}",
    ]


def notebook_html(design: Design) -> str:
    """The summary and the plots, with no style sheet that could leak into the notebook."""
    lines = summary(design.result, design.array.source)
    return f"<div><p><b>{escape(repr(design))}</b></p>{markup.pairs(lines)}{markup.picture(design, 90)}</div>"


def _verdict(result: Result) -> str:
    verdict = result.verdict
    details = [f"The weights {finding.fault}." for finding in verdict.limits if not finding.met]
    if result.brief.coverage or result.brief.absolute or result.origin.method == "max_eirp":
        details.append(f"Result: {headline(result)}.")
    if verdict.levels:
        details.append(f"The smallest margin is {markup.fixed(verdict.margin_db, 2, '+')} dB.")
    elif not math.isnan(result.sidelobe_db):
        what = "error from the target reaches" if result.brief.lowers_targets_only else "sidelobes reach"
        details.append(f"The {what} {result.sidelobe_db:.2f} dB.")
    if result.outturn is not None and result.outturn.is_enough:
        details.append(f"As built, {result.outturn}.")
    if result.brief.lowers_masks and not verdict.levels:
        details.append(f"The largest excess over the lowered masks is {result.excess_db:+.2f} dB.")
    kind = "missed" if not verdict.met else "met" if verdict.levels else ""
    return markup.banner(kind, _heading(result), " ".join(details))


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
        limit = markup.fixed(finding.limit_db, 2) + unit
        margin = markup.fixed(finding.margin_db, 2, "+")
        if finding.role == "lowered" and not result.brief.lowers_masks:
            limit = margin = ""  # a bare region has no limit
        cells = (finding.name, word, markup.fixed(finding.level_db, 2) + unit, limit, margin, finding.where)
        rows.append(markup.row(cells, ' class="missed"' if missed else ""))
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
    return f'<h2>Requirements</h2>{markup.table("requirements", heads, rows)}<p class="note">{note}</p>'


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
    columns["Relative (dB)"] = [
        markup.fixed(20 * math.log10(size), 2) if size else "off" for size in sizes / sizes.max()
    ]
    columns["Phase (degrees)"] = [markup.fixed(np.angle(value, deg=True), 2) if value else "" for value in weights]
    if design.codes is not None:
        kinds = ["State"] if design.codes.ndim == 1 else ["Attenuation code", "Phase code"]
        columns |= zip(kinds, design.codes.reshape(len(weights), -1).T.astype(str).tolist(), strict=True)
    if design.result.brief.array.delays is not None:
        columns["Delay (periods)"] = [markup.fixed(delay, 4) for delay in design.delays]
    if design.result.origin.method == "place_nulls":
        columns["Changed"] = ["yes" if changed else "" for changed in design.active]
    table = markup.table("weights", list(columns), map(markup.row, zip(*columns.values(), strict=True)))
    unit = "the unit in which the" if design.array.frequency is None else "metres, and the"
    return (
        f'<p class="note">Weights are excitations, with no conjugate. Positions are in {unit} '
        f"wavelength is {design.array.wavelength:.6g}.</p><details{' open' * (len(weights) <= _UNFOLDED)}>"
        f"<summary>{np.count_nonzero(weights)} of {len(weights)} elements on</summary>{table}</details>"
    )
