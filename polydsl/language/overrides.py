"""The values that a caller gives for a model's parameters."""

import decimal
import numbers
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction

from polydsl.language.expressions import Evaluator
from polydsl.language.mistakes import Mistake, did_you_mean, listing
from polydsl.language.parser import parse_expression
from polydsl.language.scope import Kind, Scope
from polydsl.language.source import Source


def override_texts(params: Mapping[str, object], scope: Scope) -> dict[str, str]:
    """Each value as an expression of the language, under the name of its parameter."""
    texts = {}
    for key, value in params.items():
        name = unicodedata.normalize("NFKC", str(key))
        if scope.kind(name) is not Kind.PARAMETER:
            raise _not_a_parameter(name, scope)
        with _blaming(name):
            texts[name] = _as_text(value)
    return texts


def override_value(name: str, text: str, evaluator: Evaluator) -> Fraction:
    with _blaming(name):
        return evaluator.constant(parse_expression(Source(text, name)), "a parameter")


def _as_text(value: object) -> str:
    if isinstance(value, str):
        if not value.strip():
            raise Mistake(None, "it is empty", "give a number, such as `0.7`, `1/3` or `95%`")
        if len(value.strip().splitlines()) > 1:
            raise Mistake(None, "it must be one expression, on one line")
        return value.strip()
    if isinstance(value, bool) or not isinstance(value, numbers.Real | decimal.Decimal):
        raise Mistake(None, f"it must be a number or text, not {type(value).__name__}")
    if isinstance(value, numbers.Rational):
        # Decimal prints integers of any length, where str() gives up.
        numerator, denominator = (decimal.Decimal(int(part)) for part in (value.numerator, value.denominator))
        return f"{numerator}" if denominator == 1 else f"{numerator}/{denominator}"
    if not decimal.Decimal(str(value)).is_finite():
        raise Mistake(None, f"it must be finite, not {value}")
    return str(value)  # For a float of any width, the shortest decimal that identifies it.


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    """The value is not in the model's text, so its mistakes have a name in place of a position."""
    try:
        yield
    except Mistake as mistake:
        raise Mistake(None, f"in the value given for `{name}`: {mistake.message}", mistake.hint) from None


def _not_a_parameter(name: str, scope: Scope) -> Mistake:
    parameters = scope.names(Kind.PARAMETER)
    if kind := scope.kind(name):
        return Mistake(None, f"`{name}` is {kind.value}, and only a `param` can be given a value")
    choices = f"it has {listing(parameters)}" if parameters else f"declare it with `param {name} = ...`"
    return Mistake(None, f"the model has no parameter `{name}`", did_you_mean(name, parameters) or choices)
