"""What each subcommand does. Each imports only what it needs, and returns the exit status."""

import json
import os
from argparse import Namespace

import polydsl
from polydsl.errors import ModelError, UsageError
from polydsl.files import require_writable
from polydsl.front.console import complain, warn


def solve(options: Namespace) -> int:
    from polydsl.front import report
    from polydsl.front.cluster import cluster_executor

    model = polydsl.load(options.model, dict(options.set))
    for path in filter(None, [options.out]):
        if os.path.exists(path) and os.path.samefile(path, options.model):
            raise UsageError(f"writing {path} would overwrite the model")
        require_writable(path)
    with cluster_executor(options.scheduler) as executor:
        result = model.solve(
            options.order,
            stokes=options.stokes,
            side=options.side,
            gap=options.gap,
            time_limit=options.time_limit,
            jobs=options.jobs,
            executor=executor,
        )
    for message in result.warnings:
        warn(message)
    if options.out:
        result.save(options.out)
    if options.json:
        print(json.dumps(report.summary(result._model, result._certificate, result._answers), indent=2))
    else:
        print(result)
    return int(result._certificate.optimum is not None and result.optimum is None)


def check(options: Namespace) -> int:
    from polydsl.language.checker import parse_model
    from polydsl.language.source import read_source

    status = 0
    for path in options.models:
        try:
            for message in parse_model(read_source(path), dict(options.set)).warnings:
                warn(message)
        except ModelError as error:
            complain(str(error))
            status = 2
    return status


def verify(options: Namespace) -> int:
    from polydsl.certificate import checker, storage
    from polydsl.front.result import Result

    model, certificate = storage.load(options.result)
    checker.check(model, certificate)
    print(f"{Result(model, certificate)}\n\nverified: every bound above is proved in exact arithmetic")
    return 0
