"""What every region can do, and the regions that are made of others."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from .algebra import MARGIN, shared, without
from .domain import Domain
from .shapes import Shape, distance_to


class Region(ABC):
    """A set of directions. `a | b` joins two, `a & b` is what they share, and `a - b` keeps its edges."""

    @abstractmethod
    def shapes(self, domain: Domain | None) -> list[Shape]:
        """The region's geometry. `Outside` needs the domain of an array and its beam."""

    @property
    def parts(self) -> tuple[Region, ...]:
        """The regions that were joined to make this one."""
        return (self,)

    @property
    def uses_domain(self) -> bool:
        """Whether it keeps to the array's default domain."""
        return False

    def contains(self, directions: np.ndarray) -> np.ndarray:
        """Whether each unit vector of (m, 3) belongs."""
        return distance_to(self.shapes(None), directions) <= 2 * MARGIN

    def __or__(self, other: Region) -> Region:
        return Union(self.parts + as_region(other, "What is joined to a region").parts)

    def __and__(self, other: Region) -> Region:
        return Intersection(self, as_region(other, "What is intersected with a region"))

    def __sub__(self, other: Region) -> Region:
        return Difference(self, as_region(other, "What is taken from a region"))

    def _store(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)


Regions = Region | Sequence[Region]  # a list of regions stands for their union


def as_region(value: Any, name: str) -> Region:
    """A region from one, or from a list of them."""
    parts = value if isinstance(value, list | tuple) and value else [value]
    if not all(isinstance(part, Region) for part in parts):
        raise InputError(
            f"{name} must be a region, such as hs.Outside(10), hs.Cut(20, 40) or hs.Points([20, 40]), "
            f"not {value!r:.80}."
        )
    return parts[0] if len(parts) == 1 else Union(tuple(piece for part in parts for piece in part.parts))


@dataclass(frozen=True)
class Union(Region):
    members: tuple[Region, ...]

    @property
    def parts(self) -> tuple[Region, ...]:
        return self.members

    def shapes(self, domain: Domain | None) -> list[Shape]:
        return [shape for member in self.members for shape in member.shapes(domain)]

    @property
    def uses_domain(self) -> bool:
        return any(member.uses_domain for member in self.members)

    def __repr__(self) -> str:
        return " | ".join(map(repr, self.members))


@dataclass(frozen=True)
class Intersection(Region):
    first: Region
    second: Region

    @property
    def uses_domain(self) -> bool:
        return self.first.uses_domain or self.second.uses_domain

    def shapes(self, domain: Domain | None) -> list[Shape]:
        pairs = itertools.product(self.first.shapes(domain), self.second.shapes(domain))
        return [shape for pair in pairs for shape in shared(*pair)]

    def __repr__(self) -> str:
        return f"{_operand(self.first)} & {_operand(self.second)}"


@dataclass(frozen=True)
class Difference(Region):
    whole: Region
    removed: Region

    @property
    def uses_domain(self) -> bool:
        return self.whole.uses_domain

    def shapes(self, domain: Domain | None) -> list[Shape]:
        shapes = self.whole.shapes(domain)
        for removed in self.removed.shapes(domain):
            shapes = [rest for shape in shapes for rest in without(shape, removed)]
        return shapes

    def __repr__(self) -> str:
        return f"{_operand(self.whole)} - {_operand(self.removed)}"


def _operand(region: Region) -> str:
    return f"({region!r})" if isinstance(region, Union | Intersection | Difference) else repr(region)
