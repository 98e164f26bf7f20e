"""Writing files so that a failure loses nothing."""

import os
import secrets
from pathlib import Path
from typing import TypeAlias

from polydsl.errors import UsageError

PathLike: TypeAlias = str | os.PathLike[str]


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Afterwards the file holds all of the content, or else whatever it held before."""
    _write(path, content.encode() if isinstance(content, str) else content)


def require_writable(path: PathLike) -> None:
    """Raise now what writing would raise later."""
    _write(path, None)


def _write(path: PathLike, content: bytes | None) -> None:
    target = Path(path)
    try:
        if target.is_dir():
            raise UsageError(f"cannot write {path}: it is a directory")
        if target.exists() and not target.is_file():
            # A device or a pipe, such as /dev/stdout, must be written to and not replaced.
            if content is not None:
                target.write_bytes(content)
            return
        if target.exists() and not os.access(target, os.W_OK):
            raise UsageError(f"cannot write {path}: it is read-only")
        target = target.resolve()
        if not target.parent.is_dir():
            raise UsageError(f"cannot write {path}: there is no directory {Path(path).parent}")
        _replace(target, content)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot write {path}: {getattr(error, 'strerror', None) or error}") from None


def _replace(target: Path, content: bytes | None) -> None:
    draft = target.with_name(f".polydsl-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content or b"")
            file.flush()
            os.fsync(file.fileno())
        if content is not None:
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
