"""How a result is drawn in a notebook. The package's root says so, and results need not know the report."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

_views: list[Callable[[Any], str]] = []


def draw_with(view: Callable[[Any], str]) -> None:
    _views.append(view)


def html(result: object) -> str:
    return _views[-1](result)
