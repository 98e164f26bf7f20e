"""Stokes' formula: polynomials θ whose integral over a basic set is zero at every decision.

Take a polynomial field V in the noise for which V·∇log ρ is a polynomial, and a polynomial f such that
ρ f V carries nothing through the boundary of the set. Then, for every polynomial u,

    θ = div(u f V) + u f V·∇log ρ = div(ρ u f V) / ρ

integrates to zero. No derivative is ever taken along a decision.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import sympy
from sympy.polys.rings import PolyRing

from polydsl.symbolic.boxes import Box, is_finite, with_side
from polydsl.symbolic.measures import Factor
from polydsl.symbolic.pieces import Piece
from polydsl.symbolic.polynomials import Polynomial, axes_of, constant, irreducible_factors
from polydsl.symbolic.question import Question
from polydsl.symbolic.ranges import value_range


class Field(NamedTuple):
    """V by its non-zero components, and V·∇log ρ."""

    components: tuple[tuple[int, Polynomial], ...]
    drift: Polynomial

    @property
    def axes(self) -> frozenset[int]:
        return frozenset(axis for axis, _ in self.components)


class Reason(Enum):
    """Why f has, or does without, a factor for a face of the noise box."""

    TOUCHED = "the set may touch it"
    NO_FLUX = "the field vanishes there"
    MISSED = "the set does not reach it"
    ON_BOUNDARY = "the set meets it only where the boundary factor is zero"
    COVERED = "the set covers it, so its complement meets it only where the boundary factor is zero"


class Face(NamedTuple):
    axis: int
    position: Fraction
    reason: Reason

    @property
    def kept(self) -> bool:
        return self.reason is Reason.TOUCHED


@dataclass(frozen=True)
class Operator:
    """u ↦ θ = Σ slopes[j] ∂u/∂w_j + offset u."""

    complement: bool
    """Whether θ integrates to zero over the rest of the noise box, and not over the piece."""
    field: Field
    boundary: Polynomial
    """The distinct irreducible factors of the piece's constraints that vary along the field."""
    faces: tuple[Face, ...]
    slopes: Mapping[int, Polynomial]
    offset: Polynomial

    def __call__(self, u: Polynomial) -> Polynomial:
        return sum((slope * u.diff(axis) for axis, slope in self.slopes.items()), self.offset * u)


def operators(question: Question, piece: Piece, box: Box) -> list[Operator]:
    """The operators for a piece on a box of all the variables, along every factor that the piece uses."""
    used, found = frozenset[int]().union(*map(axes_of, piece)), []
    for factor, span in question.noise.spans(len(question.decisions)):
        if used.isdisjoint(range(span.start, span.stop)):
            continue
        for field in _fields(factor, question.ring, span.start):
            found.append(_operator(field, piece, tuple(_faces(field, piece, box, False)), False))
            # With every face kept, the complement's identities follow from the piece's.
            outer = tuple(_faces(field, piece, box, True))
            if any(face.reason is Reason.COVERED for face in outer):
                found.append(_operator(field, piece, outer, True))
    return found


def admits_stokes(question: Question) -> list[bool]:
    """For each factor of the noise, whether it has a field."""
    spans = question.noise.spans(len(question.box))
    return [bool(_fields(factor, question.ring, span.start)) for factor, span in spans]


@lru_cache(maxsize=256)
def _fields(factor: Factor, ring: PolyRing, start: int) -> list[Field]:
    """One field along each coordinate that admits one, and the radial field of a homogeneous density."""
    axes = range(start, start + factor.dimension)
    variables = [ring.symbols[axis] for axis in axes]
    density = factor.density(*variables)
    if density is None:
        return []
    logarithm = sympy.expand_log(sympy.log(density), force=True)
    scores = [logarithm.diff(variable) for variable in variables]
    if not all(score.is_rational_function(*variables) for score in scores):
        return []
    fields = []
    for axis, score in zip(axes, scores, strict=True):
        drift, component = map(ring.from_expr, sympy.fraction(sympy.cancel(score)))
        fields.append(Field(((axis, component.monic()),), drift.quo_ground(component.LC)))
    if len(axes) > 1:
        radial = sympy.cancel(sum(w * score for w, score in zip(variables, scores, strict=True)))
        if radial.is_polynomial(*variables):
            fields.append(Field(tuple((axis, ring.gens[axis]) for axis in axes), ring.from_expr(radial)))
    return fields


def _faces(field: Field, piece: Piece, box: Box, complement: bool) -> Iterator[Face]:
    for axis, component in field.components:
        for position in (Fraction(end) for end in box[axis] if is_finite(end)):
            if component.subs(axis, constant(component.ring, position).LC):
                reason = _contact(field, piece, with_side(box, axis, position, position), complement)
            else:
                reason = Reason.NO_FLUX
            yield Face(axis, position, reason)


def _contact(field: Field, piece: Piece, face: Box, complement: bool) -> Reason:
    ranges = {constraint: value_range(constraint, face) for constraint in piece}
    if complement:
        return Reason.COVERED if all(low >= 0 for low, _ in ranges.values()) else Reason.TOUCHED
    if any(high < 0 for _, high in ranges.values()):
        return Reason.MISSED
    if any(high == 0 and _varies(constraint, field) for constraint, (_, high) in ranges.items()):
        return Reason.ON_BOUNDARY
    return Reason.TOUCHED


def _varies(constraint: Polynomial, field: Field) -> bool:
    """Whether every zero of the constraint is one of the boundary factor."""
    return all(axes_of(factor) & field.axes for factor in irreducible_factors(constraint))


@lru_cache(maxsize=256)
def _operator(field: Field, piece: Piece, faces: tuple[Face, ...], complement: bool) -> Operator:
    ring = field.drift.ring
    factors = dict.fromkeys(factor for constraint in piece for factor in irreducible_factors(constraint))
    boundary = math.prod((factor for factor in factors if axes_of(factor) & field.axes), start=ring.one)
    walls = (ring.gens[face.axis] - constant(ring, face.position) for face in faces if face.kept)
    vanishing = math.prod(walls, start=boundary)
    slopes = {axis: vanishing * component for axis, component in field.components}
    offset = sum((slope.diff(axis) for axis, slope in slopes.items()), vanishing * field.drift)
    return Operator(complement, field, boundary, faces, slopes, offset)
