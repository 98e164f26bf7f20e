"""Provably safe decisions under polynomial chance constraints."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from polydsl.errors import CertificateError, Error, ModelError

if TYPE_CHECKING:
    from polydsl.certificate.checker import verify
    from polydsl.front.model import load, parse
    from polydsl.front.result import load_result

__version__ = "0.1.0"
__all__ = ["CertificateError", "Error", "ModelError", "load", "load_result", "parse", "verify"]

# Imported on first use, so that `--help` is instant and `verify` never loads a solver.
_HOMES = {"load": "front.model", "parse": "front.model", "load_result": "front.result", "verify": "certificate.checker"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'polydsl' has no attribute {name!r}")
    return getattr(import_module(f"polydsl.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
