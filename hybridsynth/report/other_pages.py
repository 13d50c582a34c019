"""The pages of a beam table and of a filter bank."""

from __future__ import annotations

import math

from ..batch.beam_table import BeamTable
from ..filters.bank import FilterBank
from ..results.design import Design
from ..results.summary import MET, NOT_MET
from . import markup
from .beam_figures import columns_of


def table_parts(table: BeamTable) -> list[str]:
    columns = columns_of(table)
    bad = [design is None or not design.met for design in table.designs]
    rows = []
    for index, (design, error) in enumerate(zip(table.designs, table.errors, strict=True)):
        values = [*table.beams[index], *(column.values[index] for column in columns)]
        cells = [str(index), *(markup.fixed(value, 2) if math.isfinite(value) else "" for value in values)]
        outcome = f"{type(error).__name__}: {error}" if design is None else _outcome(design)
        rows.append(markup.row([*cells, outcome], ' class="missed"' * bad[index]))
    heads = ["Beam", "Theta", "Phi", *(f"{column.title} ({column.unit})" for column in columns), "Result"]
    heading = f"{sum(bad)} of {len(table)} beams fail or miss a requirement" if any(bad) else "Every beam is met"
    ranges = "; ".join(
        f"{column.title}: {min(own):.2f} to {max(own):.2f} {column.unit}"
        for column in columns
        if (own := list(filter(math.isfinite, column.values.round(2) + 0)))
    )
    return [
        markup.banner("missed" if any(bad) else "met", heading, ranges),
        f"<h2>Plots</h2>{markup.picture(table, markup.DPI)}" if columns else "",
        f"<h2>Beams</h2>{markup.table('beams', heads, rows)}",
    ]


def _outcome(design: Design) -> str:
    verdict = MET if design.met else f"{NOT_MET}: the weights {design.result.verdict.fault}"
    return ". ".join([verdict, *(f"Warning: {message}" for message in design.result.warnings)])


def bank_parts(bank: FilterBank) -> list[str]:
    if bank.worst is None:
        verdict = markup.banner("", "No masks to meet", "")
    else:
        heading = "The filters meet every mask" if bank.met else "The filters miss a mask"
        details = f"Their smallest margin across the band is {markup.fixed(bank.margin_db, 2, '+')} dB."
        verdict = markup.banner("met" if bank.met else "missed", heading, details)
    return [
        verdict,
        *map(markup.warning, bank.warnings),
        f"<h2>Figures</h2>{markup.pairs([line for line in bank.lines if line[0] != 'warning'])}",
        f"<h2>Plots</h2>{markup.picture(bank, markup.DPI)}",
    ]
