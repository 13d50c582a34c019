"""The parts that all HTML pages share. All text goes in through `escape`."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from html import escape

from ..batch.beam_table import BeamTable
from ..filters.bank import FilterBank
from ..kernels.threads import serial_blas
from ..results.design import Design
from .plain_settings import plain_settings

DPI = 150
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
#requirements :is(th, td):nth-child(n+3):nth-child(-n+5), #weights :is(th, td),
#beams :is(th, td):not(:last-child) { text-align: right }
#weights { font-size: .9em } summary { cursor: pointer } img { width: 100% } .note { color: #5b6168 }
@media print { tr, img { break-inside: avoid } h2 { break-after: avoid } }
"""


def page(title: str, parts: Iterable[str]) -> str:
    head = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body><h1>{escape(title)}</h1>",
    ]
    return "\n".join([*head, *parts, "</body></html>\n"])


def banner(kind: str, heading: str, details: str) -> str:
    """The verdict. `kind` is "met", "missed" or empty."""
    return f'<p class="verdict {kind}"><b>{escape(heading)}</b><br>{escape(details)}</p>'


def warning(text: str) -> str:
    return f'<p class="warning"><b>Warning.</b> {escape(text)}</p>'


def picture(shown: Design | BeamTable | FilterBank, dpi: float) -> str:
    with plain_settings(whole=True), serial_blas():
        from .figure import figure_of

        data = base64.b64encode(figure_of(shown).png(dpi)).decode()
    return f'<img alt="Plots of the pattern" src="data:image/png;base64,{data}">'


def fixed(value: float, digits: int, sign: str = "") -> str:
    return f"{round(value, digits) + 0:{sign}.{digits}f}"


def row(cells: Iterable[str], attributes: str = "") -> str:
    return f"<tr{attributes}>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>\n"


def table(name: str, heads: Sequence[str], rows: Iterable[str]) -> str:
    head = "".join(f"<th>{escape(text)}</th>" for text in heads)
    return f'<div class="table"><table id="{name}"><thead><tr>{head}</tr></thead>{"".join(rows)}</table></div>'


def pairs(lines: list[tuple[str, str]]) -> str:
    left = 'style="text-align: left"'  # notebooks align cells to the right
    rows = (f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(text)}</td></tr>" for label, text in lines)
    return f"<table>{''.join(rows)}</table>"
