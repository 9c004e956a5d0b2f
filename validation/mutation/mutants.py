"""Generated bugs: one random change to the source of a right denoiser, active everywhere or only in a corner.

Whether a change is a bug at all is judged by comparing it with the original on random arguments. That uses nothing of
`exitlab.verify`.
"""

import ast
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from exitlab.base.arrays import Array, BoolArray, gaussian_noise
from exitlab.glm.names import as_channel, as_prior
from validation.mutation import right
from validation.mutation.right import Subject

_OPERATORS: dict[type, list[type]] = {
    ast.Add: [ast.Sub], ast.Sub: [ast.Add], ast.Mult: [ast.Div, ast.Add], ast.Div: [ast.Mult], ast.Pow: [ast.Mult],
}  # fmt: skip
_FUNCTIONS = {
    "sqrt": "abs", "exp": "exp2", "log": "log2", "tanh": "arctan", "sum": "mean", "abs": "real", "angle": "imag",
    "i0e": "i0", "i1e": "i0e", "erfcx": "erfc", "expit": "ndtr", "log_ndtr": "log_expit", "max": "min",
}  # fmt: skip
_FACTORS = (0.5, 2, 1.01, 1.001, -1)
_TRIALS = 400
_VISIBLE = 1e-4
"""A change is a bug if it moves a result by this share, a hundred times the default tolerance."""


def _changed(node: ast.expr, rng: Generator) -> ast.expr | None:
    """One slip that a person might make at this node, if there is any."""
    if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
        if rng.random() < 0.35:
            return node.left  # a forgotten term or factor
        options = _OPERATORS[type(node.op)]
        return ast.BinOp(node.left, options[rng.integers(len(options))](), node.right)
    if isinstance(node, ast.UnaryOp):
        return node.operand
    if isinstance(node, ast.Attribute) and node.attr in _FUNCTIONS:
        return ast.Attribute(node.value, _FUNCTIONS[node.attr], ast.Load())
    is_number = isinstance(node, ast.Constant) and type(node.value) in (int, float)
    if is_number or (isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load) and node.id.islower()):
        return ast.BinOp(node, ast.Mult(), ast.Constant(float(rng.choice(_FACTORS))))
    return None


def mutate(function: Callable[..., Any], rng: Generator) -> tuple[Callable[..., Any], str]:
    """The function with one change, and that change in words."""
    tree: Any = ast.parse(inspect.getsource(function))
    nodes = [node for statement in tree.body[0].body[1:] for node in ast.walk(statement) if isinstance(node, ast.expr)]
    replacement = None
    while replacement is None:
        target = nodes[rng.integers(len(nodes))]
        replacement = _changed(target, rng)
    description = f"{ast.unparse(target)} -> {ast.unparse(replacement)}"

    class Replace(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> Any:
            return replacement if node is target else self.generic_visit(node)

    names = dict(vars(right))
    exec(ast.unparse(Replace().visit(tree)), names)
    return names[function.__name__], description


class Corner(NamedTuple):
    """A region of the arguments. `holds` takes them, and `decades` bounds the log of the variance there."""

    description: str
    holds: Callable[..., Any]
    decades: tuple[float, float] = (-12, 6)


EVERYWHERE = Corner("everywhere", lambda *_: True)


def _variance_corner(rng: Generator) -> Corner:
    edge = int(rng.integers(-11, 6))
    low, high = [(-12, min(edge, -4)), (max(edge, 2), 6), (edge, edge + 1)][rng.integers(3)]
    return Corner(f"variance 1e{low} to 1e{high}", lambda *given: 10.0**low <= given[-1] <= 10.0**high, (low, high))


def _input_corner(subject: Subject, rng: Generator) -> Corner:
    prior: Any = as_prior(subject.model)
    is_finite = hasattr(prior, "constellation")
    levels = np.unique(prior.constellation.points.real) if is_finite else np.zeros(1)
    spread = 0 if is_finite else 1
    if rng.random() < 0.5:
        side = int(rng.choice([-1, 1]))
        depth = rng.uniform(3, 20)
        end = (side * levels).max()
        return Corner(
            f"{side * depth:.1f} deviations out", lambda r, v: side * r.real - end > depth * np.sqrt(v + spread)
        )
    if not is_finite:
        return Corner("within a deviation of 0", lambda r, v: (np.abs(r) < np.sqrt(v)) & (v < 0.01), (-12, -2))
    gap = int(rng.integers(levels.size - 1))
    return Corner(
        f"gap {gap}", lambda r, v: (levels[gap] < r.real) & (r.real < levels[gap + 1]) & (v < 0.01), (-12, -2)
    )


def _output_corner(rng: Generator) -> Corner:
    depth = rng.uniform(3, 20)
    corners = [
        Corner(f"p above {depth:.1f} deviations", lambda y, p, v: p.real > depth * np.sqrt(v)),
        Corner(f"p below {-depth:.1f} deviations", lambda y, p, v: p.real < -depth * np.sqrt(v)),
        Corner("p within a deviation of 0", lambda y, p, v: np.abs(p) < np.sqrt(v)),
        Corner("|p| above 10 with a small variance", lambda y, p, v: (np.abs(p) > 10) & (v < 1), (-12, 0)),
    ]
    return corners[rng.integers(len(corners))]


def _arguments(subject: Subject, variance: float, rng: Generator) -> list[Array]:
    """Random arguments: the model's own, stretched by up to 30 so that they reach the tails."""
    stretch = 30 ** rng.random(_TRIALS)
    if not subject.is_output:
        prior: Any = as_prior(subject.model)
        x = prior.sample(_TRIALS, rng) * (1 if hasattr(prior, "constellation") else stretch[::-1])
        return [x + stretch * gaussian_noise(rng, variance / 4, _TRIALS, prior.is_complex)]
    is_complex = subject.model == "square-law"
    channel: Any = as_channel(subject.model)
    z = gaussian_noise(rng, 1, _TRIALS, is_complex) * rng.choice([1, 10, variance**0.5], _TRIALS)
    return [channel.sample(z, rng), z + stretch * gaussian_noise(rng, variance / 4, _TRIALS, is_complex)]


def _is_a_bug(subject: Subject, mutant: Callable[..., Any], corner: Corner, rng: Generator) -> bool:
    """Whether it runs, and differs visibly from the original. Results near rounding do not count."""
    is_visible = False
    for variance in 10 ** rng.uniform(*corner.decades, 12):
        arguments = _arguments(subject, variance, rng)
        try:
            with np.errstate(all="ignore"):
                wrong = mutant(*arguments, variance)
        except (TypeError, ValueError, IndexError, AttributeError, ArithmeticError):
            return False
        mean, spread = subject.function(*arguments, variance)
        is_visible |= bool(np.any(~(np.abs(wrong[0] - mean) <= _VISIBLE * np.abs(mean) + 1e-9)))
        is_visible |= bool(np.any(~(np.abs(wrong[1] - spread) <= _VISIBLE * spread + 1e-11 * (1 + np.abs(mean) ** 2))))
    return is_visible


def plant(subject: Subject, is_confined: bool, rng: Generator) -> tuple[Callable[..., Any], str]:
    """A wrong denoiser, and what is wrong with it."""
    while True:
        changed, description = mutate(subject.function, rng)
        corner = EVERYWHERE
        if is_confined and rng.random() < 0.45:
            corner = _variance_corner(rng)
        elif is_confined:
            corner = _output_corner(rng) if subject.is_output else _input_corner(subject, rng)

        def mutant(*arguments: Any, changed: Any = changed, corner: Corner = corner) -> Any:
            inside: BoolArray = corner.holds(*arguments)
            pairs = zip(changed(*arguments), subject.function(*arguments), strict=True)
            return tuple(np.where(inside, wrong, correct) for wrong, correct in pairs)

        if _is_a_bug(subject, mutant, corner, rng):
            return mutant, f"{description}, {corner.description}"
