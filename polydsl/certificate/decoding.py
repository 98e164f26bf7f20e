"""JSON values back to a certificate. Only shapes and types are checked here: what they claim is not."""

import math
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from polydsl.certificate.claims import (
    BoxProof,
    Cell,
    Certificate,
    Enclosure,
    Gram,
    Multiplier,
    OptimumClaim,
    Proof,
    Strip,
    Term,
)
from polydsl.certificate.series import Series
from polydsl.language.model import CheckedModel
from polydsl.symbolic.boxes import Box, End, Interval
from polydsl.symbolic.measures import Frame
from polydsl.symbolic.polynomials import Exponents
from polydsl.symbolic.question import Question

_Kind = TypeVar("_Kind")
_RATIONAL = re.compile(r"-?\d+(/0*[1-9]\d*)?")
_HIGHEST_DEGREE = 200


class MalformedError(Exception):
    """A value is not what the format says."""


def _require(condition: object, expected: str) -> None:
    if not condition:
        raise MalformedError(f"expected {expected}")


def typed(value: Any, kind: type[_Kind]) -> _Kind:
    _require(type(value) is kind, f"a value of type {kind.__name__}, but found {value!r:.40}")
    return value


def decode(data: Mapping[str, Any], model: CheckedModel, questions: Mapping[str, Question]) -> Certificate:
    _require(set(typed(data["cells"], dict)) == set(questions), "cells for exactly the model's statements")
    cells = {name: _cells(data["cells"][name], question) for name, question in questions.items()}
    _require(data["optimum"] is None or model.objective is not None, "an objective, as there is an optimum")
    optimum = None if data["optimum"] is None else _optimum(data["optimum"], len(model.box))
    warnings = tuple(typed(warning, str) for warning in typed(data["warnings"], list))
    settings = typed(data["settings"], dict)
    _require(settings["side"] in ("inner", "outer", "both"), "a side among inner, outer and both")
    _require(settings["gap"] is None or _number(settings["gap"]) > 0, "a positive gap")
    _require(set(typed(settings["orders"], dict)) == set(questions), "an order for each statement")
    typed(settings["stokes"], bool), typed(settings["sdps"], int)
    return Certificate(model.source.text, model.overrides, settings, cells, optimum, warnings)


def _number(value: Any) -> float:
    _require(
        type(value) in (int, float) and math.isfinite(value), f"a finite number, but found {value!r:.40}"
    )
    return float(value)


def _numbers(values: Any) -> np.ndarray:
    array = np.array(typed(values, list), dtype=float)
    _require(np.all(np.abs(array) < 1e250), "finite numbers")
    return array


def _index(value: Any) -> int:
    _require(typed(value, int) >= 0, "an index that is not negative")
    return value


def _rational(text: Any) -> Fraction:
    _require(_RATIONAL.fullmatch(typed(text, str)), f"a fraction, but found {text!r:.40}")
    return Fraction(text)


def _end(text: Any) -> End:
    return float(text) if text in ("inf", "-inf") else _rational(text)


def _box(sides: Any, dimension: int, bounded: bool = False) -> Box:
    box = tuple(Interval(_end(low), _end(high)) for low, high in typed(sides, list))
    _require(len(box) == dimension, f"a box with {dimension} sides")
    _require(all(side.low < side.high and (side.bounded or not bounded) for side in box), "a proper box")
    return box


def _rows(rows: Any, dimension: int, degree: int) -> tuple[Exponents, ...]:
    exponents = tuple(tuple(map(_index, row)) for row in typed(rows, list))
    _require(all(len(row) == dimension and sum(row) <= degree for row in exponents), "exponents that fit")
    _require(0 < len(exponents) == len(set(exponents)), "distinct exponents")
    return exponents


def _cells(items: Any, question: Question) -> tuple[Cell, ...]:
    _require(typed(items, list) and items[0]["parent"] is None and items[0]["enclosure"], "a first cell")
    cells = []
    for index, item in enumerate(items):
        _require(index == 0 or _index(item["parent"]) < index, "each cell to follow its parent")
        box = _box(item["box"], len(question.box), bounded=True)
        enclosure = None if item["enclosure"] is None else _enclosure(item["enclosure"], box, question)
        cells.append(Cell(item["parent"], box, enclosure))
    return tuple(cells)


def _enclosure(item: Any, box: Box, question: Question) -> Enclosure:
    count = len(question.noise.support)
    inside, outside = (tuple(_box(sides, count) for sides in item[key]) for key in ("inside", "outside"))
    strips = tuple(
        Strip(_box(strip["box"], count), _proofs(strip["event"]), _proofs(strip["complement"]))
        for strip in item["strips"]
    )
    return Enclosure(inside, outside, strips, _series(item["lower"], box), _series(item["upper"], box))


def _series(item: Any, box: Box) -> Series:
    exponents = _rows(item["exponents"], len(box), _HIGHEST_DEGREE)
    return Series(box, dict(zip(exponents, map(_number, item["coefficients"]), strict=True)))


def _proofs(items: Any) -> tuple[Proof, ...] | None:
    return None if items is None else tuple(map(_proof, typed(items, list)))


def _proof(item: Any) -> Proof:
    frames = tuple(Frame(_rational(centre), _rational(scale)) for centre, scale in item["frames"])
    recurrences = _numbers(item["recurrences"])
    dimension, degree, pair = recurrences.shape
    _require(
        pair == 2 and degree <= _HIGHEST_DEGREE and (recurrences[..., 1] > 0).all(), "proper recurrences"
    )
    _require(all(frame.scale > 0 for frame in frames), "frames of positive scale")
    grams, multipliers = [], []
    for gram in item["grams"]:
        rows, width = _rows(gram["rows"], dimension, degree), max(map(len, gram["factor"]))
        factor = _numbers([row + [0] * (width - len(row)) for row in gram["factor"]])
        _require(
            width and factor.shape == (len(rows), width), "a row of the factor for each basis polynomial"
        )
        grams.append(Gram(typed(gram["complement"], bool), _index(gram["weight"]), rows, factor))
    for multiplier in item["multipliers"]:
        rows, coefficients = (
            _rows(multiplier["rows"], dimension, degree),
            _numbers(multiplier["coefficients"]),
        )
        _require(coefficients.shape == (len(rows),), "a coefficient for each basis polynomial")
        multipliers.append(Multiplier(_index(multiplier["operator"]), rows, coefficients))
    return Proof(frames, recurrences, tuple(grams), tuple(multipliers))


def _optimum(item: Any, dimension: int) -> OptimumClaim:
    point = None if item["point"] is None else tuple(map(_number, item["point"]))
    value, bound = (None if item[key] is None else _number(item[key]) for key in ("value", "bound"))
    complete = value is None if point is None else len(point) == dimension and None not in (value, bound)
    _require(complete, "a point with a value and a bound, or no point and no value")
    return OptimumClaim(point, value, bound, tuple(_box_proof(each, dimension) for each in item["boxes"]))


def _box_proof(item: Any, dimension: int) -> BoxProof:
    terms = tuple(
        Term(
            None if term["statement"] is None else typed(term["statement"], str),
            _index(term["index"]),
            _number(term["multiplier"]),
        )
        for term in item["terms"]
    )
    cell = None if item["cell"] is None else _index(item["cell"])
    return BoxProof(_box(item["box"], dimension, bounded=True), typed(item["excluded"], bool), terms, cell)
