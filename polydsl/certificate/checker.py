"""Proving a saved result again, from the model's text, with no solver. docs/guarantees.md gives the argument."""

from polydsl.certificate import storage
from polydsl.certificate.cells import check_cells
from polydsl.certificate.claims import Certificate
from polydsl.certificate.optimality import Program, check_optimum
from polydsl.certificate.questions import questions
from polydsl.errors import CertificateError, SolveError
from polydsl.files import PathLike
from polydsl.language.model import CheckedModel
from polydsl.symbolic.pieces import TooManyPiecesError


def verify(path: PathLike) -> None:
    """Prove every claim of a saved result in exact arithmetic. Raises CertificateError if one does not hold."""
    check(*storage.load(path))


def check(model: CheckedModel, certificate: Certificate) -> None:
    asked = questions(model)
    for name, question in asked.items():
        try:
            check_cells(question, certificate.cells[name])
        except (CertificateError, SolveError, TooManyPiecesError) as error:
            raise CertificateError(f"{name} is not proved: {error or 'it has too many pieces'}") from None
    if certificate.optimum is not None and model.objective is not None:
        try:
            check_optimum(Program(model, model.objective, asked, certificate.cells), certificate.optimum)
        except CertificateError as error:
            raise CertificateError(f"the optimum is not proved: {error}") from None
    for factor in (factor for question in asked.values() for factor in question.noise.factors):
        if not factor.proved:
            raise CertificateError(
                f"no proof: the moments of {factor.describe()} cannot be enclosed rigorously. "
                "Every claim holds if the moments found by quadrature are right"
            )
