"""`exitlab verify`."""

import functools
import importlib
import inspect
import os
import runpy
import sys
from collections.abc import Callable, Iterable
from typing import Any

import click
import numpy as np

from exitlab.base import checks
from exitlab.base.errors import InputError
from exitlab.io.links import resolve

_MODEL_ARGUMENTS = ("sigma", "modulation", "constellation", "points", "probabilities", "power")


def _load(target: str) -> Callable[..., Any]:
    where, _, name = target.strip().rpartition(":")
    if not where or not name:
        raise InputError(f"name a function as module:function or file.py:function, got {checks.show(target)}")
    sys.path.insert(0, os.getcwd())
    try:
        found = runpy.run_path(where) if where.endswith(".py") else vars(importlib.import_module(where))
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {where!r}: {type(error).__name__}: {error}") from None
    function: Callable[..., Any] | None = found.get(name)
    if not callable(function):
        raise InputError(f"{where!r} has no function {name!r}{checks.nearest(name, found)}")
    return function


def _check_target(
    target: str, kind: str | None, modulation: str, power: float, sigma: float, **settings: Any
) -> Iterable[Any]:
    from exitlab.verify import check_input_denoiser, check_output_denoiser

    function = _load(target)
    constellation = resolve({"modulation": modulation}).link.constellation
    try:
        parameters = dict(inspect.signature(function).parameters)
    except ValueError:
        parameters = {}
    if kind is None:
        count = sum(p.default is p.empty for name, p in parameters.items() if name not in _MODEL_ARGUMENTS)
        if count not in (2, 3):
            raise InputError(f"{target} must take (r, variance) or (y, p, variance); if it does, say which with --kind")
        kind = "input" if count == 2 else "output"
    points = constellation.points * np.sqrt(checks.positive("--power", power))
    model = (sigma, constellation, constellation, points, constellation.probabilities, power)
    offered = {name: value for name, value in zip(_MODEL_ARGUMENTS, model, strict=True) if name in parameters}
    function = functools.partial(function, **offered)
    if checks.choice("--kind", kind, ("input", "output")) == "input":
        click.echo(f"{target} as the input denoiser of {constellation.name} at power {power:g}")
        return check_input_denoiser(function, constellation, power=power, raise_on_failure=False, **settings)
    click.echo(f"{target} as the output denoiser with sigma {checks.number('--sigma', sigma, 0):g}")
    return check_output_denoiser(function, sigma, raise_on_failure=False, **settings)


@click.command()
@click.argument("target", required=False, metavar="[MODULE:FUNCTION]")
@click.option("--kind", metavar="KIND", help="input or output.  [by the number of arguments]")
@click.option("--modulation", default="16-ASK-0.2", show_default=True, help="An input denoiser's prior: name or file.")
@click.option("--power", default=1.0, show_default=True, help="The mean power of that prior.")
@click.option("--sigma", default=0.0, show_default=True, help="An output denoiser's electrical noise.")
@click.option("--rtol", default=1e-6, show_default=True, help="The relative error that your function may have.")
@click.option("--examples", default=30, type=click.IntRange(1, 100_000), show_default=True, help="Cases a property.")
@click.option("--seed", default=0, type=click.IntRange(0), show_default=True)
def verify(target: str | None, examples: int, seed: int, **model: Any) -> int:
    """Check exitlab's formulas, or your own denoiser.

    A denoiser takes (r, variance) or (y, p, variance) and returns (mean, variance). Further arguments named sigma,
    modulation, constellation, points, probabilities or power are filled in. Exits with 1 if a check fails.
    """
    from exitlab.verify import run_suite

    outcomes = []
    for check in _check_target(target, examples=examples, seed=seed, **model) if target else run_suite(examples, seed):
        click.echo(str(check))
        outcomes.append(check.passed)
    click.echo(f"{sum(outcomes)} of {len(outcomes)} checks passed")
    return 0 if all(outcomes) else 1
