"""The meaning of what follows `~`."""

from fractions import Fraction

from polydsl.language import limits, syntax
from polydsl.language.densities import density_of
from polydsl.language.expressions import Evaluator
from polydsl.language.hints import decimal_comma
from polydsl.language.mistakes import Mistake, counted, did_you_mean, listing
from polydsl.language.scope import Kind, Scope
from polydsl.language.syntax import Call, Distribution, Expression, Name
from polydsl.symbolic.boxes import LINE, Box
from polydsl.symbolic.measures import (
    FAMILIES,
    DistributionError,
    KnownMoments,
    Measure,
    MultivariateNormal,
    ScalarMeasure,
    families,
)

_CONSTANT_HINT = "move the variable into the event: `x + s*w` shifts and scales a fixed noise `w`"
_COVARIANCE_HINT = "for two variables, write `normal([0, 0], [[1, 0.5], [0.5, 1]])`"


def resolve(distribution: Distribution, scope: Scope) -> tuple[Call, tuple[syntax.List, ...]]:
    """The call and the intervals that a distribution stands for, with a measure's name looked up."""
    law, support = distribution.law, distribution.support
    if isinstance(law, Call):
        return law, support
    if scope.kind(law.text) is not Kind.MEASURE and law.text.lower() in _built_in():
        raise Mistake(law.position, f"`{law.text}` needs its arguments", f"write `{_signature(law.text)}`")
    if scope.kind(law.text) is None:
        raise _unknown(law, law.text, scope)
    call, own_support = scope.value(
        law, (Kind.MEASURE,), "a distribution", "write one such as `normal(0, 1)`"
    )
    if support and own_support:
        raise Mistake(
            support[0].position, f"`{law.text}` already has an `on`", "give the interval in one place only"
        )
    return call, support or own_support


def check_named_measure(distribution: Distribution, evaluator: Evaluator) -> None:
    """Report a measure's mistakes at once, unless its meaning waits for the variables that take it."""
    call, _ = resolve(distribution, evaluator.scope)
    if not call.calls("density") and not _is_multivariate(call):
        measure_of(distribution, ("w",), evaluator)


def measure_of(distribution: Distribution, names: tuple[str, ...], evaluator: Evaluator) -> Measure:
    """The joint law of the named variables."""
    call, support = resolve(distribution, evaluator.scope)
    if not call.calls(*_built_in()):
        raise _unknown(call, call.function, evaluator.scope)
    if support and len(support) != len(names):
        raise Mistake(
            support[0].position,
            f"`on` gives {counted(len(support), 'interval')} for {counted(len(names), 'variable')}",
            "give one interval for each variable of a joint law `random (u, v) ~ ...`, and otherwise one",
        )
    box = tuple(map(evaluator.interval, support))
    try:
        measure = _whole_measure(call, names, box, evaluator)
        if box and isinstance(measure, ScalarMeasure):
            return measure.truncated(box[0])
    except DistributionError as error:
        if error.argument is not None:
            blamed = call.operands[error.argument]
        else:
            blamed = support[0] if support else call
        raise Mistake(blamed.position, error.message) from None
    if set(box) - {LINE} and not _keeps_to(measure, box):
        raise Mistake(support[0].position, "this joint distribution cannot be truncated", "remove the `on`")
    return measure


def _keeps_to(measure: Measure, box: Box) -> bool:
    return getattr(measure, "support", None) == box


def _whole_measure(call: Call, names: tuple[str, ...], box: Box, evaluator: Evaluator) -> Measure:
    """The law before any truncation. The box is part of the definition of some."""
    if call.calls("density"):
        return density_of(call, names, box, evaluator)
    if _is_multivariate(call):
        return _multivariate_normal(call, len(names), evaluator)
    if len(names) > 1:
        raise Mistake(
            call.position,
            f"this is a distribution of one variable, but {listing(names)} are declared as joint",
            f"for independent copies, drop the brackets: `random {', '.join(names)} ~ ...`",
        )
    if call.calls("moments"):
        if len(call.operands) > limits.MOMENTS:
            raise Mistake(call.position, f"there are too many moments: the limit is {limits.MOMENTS}")
        return KnownMoments(_constants(call.operands, "a moment", evaluator), *box)
    return _family_member(call, evaluator)


def _family_member(call: Call, evaluator: Evaluator) -> Measure:
    family, signature = FAMILIES[call.function.lower()], _signature(call.function)
    for argument in call.operands:
        if isinstance(argument, syntax.Chain):
            raise Mistake(argument.position, "arguments go by position, not by name", f"write `{signature}`")
    if len(call.operands) != len(family.parameter_names):
        raise Mistake(
            call.position,
            f"`{signature}` takes {counted(len(family.parameter_names), 'argument')}, "
            f"but this has {len(call.operands)}",
            decimal_comma(call.operands) if len(call.operands) > len(family.parameter_names) else None,
        )
    return family(*_constants(call.operands, f"an argument of `{call.function}`", evaluator))


def _is_multivariate(call: Call) -> bool:
    has_list = any(isinstance(argument, syntax.List) for argument in call.operands)
    return has_list and call.calls(*families.Normal.names)


def _multivariate_normal(call: Call, size: int, evaluator: Evaluator) -> Measure:
    if len(call.operands) != 2:
        raise Mistake(call.position, "a joint normal takes a mean and a covariance", _COVARIANCE_HINT)
    mean = _constants(_entries(call.operands[0], size, "the mean"), "a mean", evaluator)
    covariance = tuple(
        _constants(_entries(row, size, "a row of the covariance"), "a covariance", evaluator)
        for row in _entries(call.operands[1], size, "the covariance")
    )
    return MultivariateNormal(mean, covariance)


def _entries(vector: Expression, size: int, role: str) -> tuple[Expression, ...]:
    if not isinstance(vector, syntax.List):
        raise Mistake(vector.position, f"{role} must be a list in square brackets", _COVARIANCE_HINT)
    if len(vector.operands) != size:
        raise Mistake(
            vector.position,
            f"{role} has length {len(vector.operands)}, but the law is for {counted(size, 'variable')}",
            "put joint variables in brackets: `random (u, v) ~ ...`"
            if size == 1
            else decimal_comma(vector.operands),
        )
    return vector.operands


def _constants(arguments: tuple[Expression, ...], role: str, evaluator: Evaluator) -> tuple[Fraction, ...]:
    return tuple(evaluator.constant(argument, role, _CONSTANT_HINT) for argument in arguments)


def _built_in() -> tuple[str, ...]:
    return (*FAMILIES, "density", "moments")


def _signature(function: str) -> str:
    name = function.lower()
    if name in FAMILIES:
        return f"{name}({', '.join(FAMILIES[name].parameter_names)})"
    return {"density": "density(1 - w^2) on [-1, 1]", "moments": "moments(m1, m2)"}[name]


def _unknown(law: Call | Name, name: str, scope: Scope) -> Mistake:
    if scope.kind(name) is Kind.MEASURE:
        return Mistake(law.position, f"the measure `{name}` takes no arguments", f"write `{name}` alone")
    guess = did_you_mean(name, (*_built_in(), *scope.names(Kind.MEASURE)))
    return Mistake(
        law.position,
        f"`{name}` is not a known distribution",
        guess or f"choose from {listing(_built_in(), 'and', most=30)}",
    )
