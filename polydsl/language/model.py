"""The checked model: what the language stage hands to the rest."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from sympy.polys.rings import PolyRing

from polydsl.language.source import Position, Source
from polydsl.symbolic.boxes import Box
from polydsl.symbolic.events import Event
from polydsl.symbolic.measures import Measure
from polydsl.symbolic.polynomials import Polynomial


@dataclass(frozen=True)
class RandomVector:
    """Variables with one joint law, independent of all others."""

    names: tuple[str, ...]
    measure: Measure
    position: Position


@dataclass(frozen=True)
class Chance:
    """prob(event) >= level if `at_least`, and prob(event) <= level otherwise."""

    name: str
    event: Event
    at_least: bool
    level: Fraction
    position: Position


@dataclass(frozen=True)
class Bound:
    """The volume of an event in decisions alone, or the probability of one in random variables alone."""

    name: str
    event: Event
    is_volume: bool
    position: Position


@dataclass(frozen=True)
class Constraint:
    """polynomial == 0 or polynomial >= 0, in decisions alone."""

    polynomial: Polynomial
    is_equality: bool


@dataclass(frozen=True)
class Objective:
    """A polynomial in decisions alone, or the probability of an event: exactly one is set."""

    maximize: bool
    polynomial: Polynomial | None
    event: Event | None
    position: Position


@dataclass(frozen=True)
class CheckedModel:
    """Every polynomial lies in `ring`, whose variables are the decisions and then the random ones."""

    source: Source
    overrides: Mapping[str, str]
    """The caller's values for parameters, as text that gives the same model when parsed again."""
    parameters: Mapping[str, Fraction]
    ring: PolyRing
    decisions: tuple[str, ...]
    box: Box
    randoms: tuple[RandomVector, ...]
    statements: tuple[Chance | Bound, ...]
    constraints: tuple[Constraint, ...]
    objective: Objective | None
    warnings: tuple[str, ...]
