"""The command that reproduces the paper."""

import argparse
from pathlib import Path

from benchmarks.paper import figures, tables


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.paper", description="Reproduce the paper's three tables and two figures."
    )
    parser.add_argument(
        "directory", nargs="?", type=Path, default="build/paper", help="for the figures (default %(default)s)"
    )
    directory = parser.parse_args().directory
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make {directory}: {error.strerror}")
    print('Beside Lasserre, "Representation of chance-constraints with strong asymptotic guarantees" (2017).')
    tables.report()
    figures.report(directory)


if __name__ == "__main__":
    main()
