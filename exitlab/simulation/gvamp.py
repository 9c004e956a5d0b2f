"""The schedule around GVAMP's iterations: variance annealing, adaptive damping and restarts."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from exitlab.denoisers.messages import Gaussian
from exitlab.model.checks import ConvergenceError
from exitlab.simulation.stage import Stage, Step, mean_square_distance, mix
from exitlab.simulation.tuning import Noise, Tuning

Observer = Callable[[Step], None]
"""Called after each iteration with the estimate that would be returned if the run ended there."""

# At low SNR the iteration can drift away again, too slowly for the window. So the result is the last step whose
# cost is within _DRIFT of the lowest, and the run ends _PATIENCE steps after it.
_DRIFT, _PATIENCE = 0.02, 20
# A failed run gets all the annealing time, with each (step, heat) in turn. Heat frees stretches of the block that
# have the wrong sign; a smaller step calms nearly Gaussian priors, which oscillate.
_RETRIES = ((1.0, 2.0), (0.85, 4.0))
_COOLING = 0.6
# It then lowers the noise by _TAPER an iteration, if it would otherwise fall at once by more than _ABRUPT.
_TAPER, _ABRUPT = 0.9, 17


class Outcome(NamedTuple):
    """The step that was kept, and the iterations and attempts spent on it."""

    step: Step
    iterations: int
    attempts: int


def _damped(old: Step | None, new: Gaussian, size: float) -> Gaussian:
    """Linear in the mean and in the precision."""
    if old is None or size == 1:
        return new
    return Gaussian(mix(old.p2.mean, new.mean, size), 1 / ((1 - size) / old.p2.variance + size / new.variance))


class _Run:
    def __init__(self, stage: Stage, start: Gaussian, tuning: Tuning, observe: Observer) -> None:
        self.stage, self.tuning, self.observe = stage, tuning, observe
        self.step: Step | None = None
        self.fresh, self.count = stage.output_half(start), 0
        self.costs: deque[float] = deque(maxlen=tuning.window + 1)

    def attempt(self, size: float, noise: Noise) -> Step:
        self.count += 1
        return self.stage.input_half(_damped(self.step, self.fresh, size), noise)

    def accept(self, step: Step) -> None:
        self.step, self.fresh = step, self.stage.output_half(step.p1)
        self.costs.append(step.cost)

    def anneal(self, least: float, most: float, size: float = 1.0, heat: float = 1.0) -> None:
        """Iterate with overstated noise until the cost stops falling. Extra `heat` fades out on the way."""
        tuning = self.tuning
        noise = tuning.annealed(self.stage.link, self.stage.alphabet.power, self.stage.share == 1)
        while self.count < min(most, tuning.max_iterations - 1):
            factor = heat ** max(1 - self.count / (_COOLING * most), 0)
            step = self.attempt(size, Noise(factor * noise.to_symbols, factor * noise.to_field, white=True))
            flat = step.cost > (1 - tuning.plateau) * max(self.costs, default=math.inf)
            self.accept(step)
            self.observe(step)
            if flat and self.count > least:
                return

    def taper(self) -> None:
        """Lower the assumed noise gradually, where dropping it at once would freeze the errors.

        That happens with electrical noise alone at high SNR: the variances fall faster than a strong carrier's
        fading frequencies converge.
        """
        stage, tuning = self.stage, self.tuning
        level = tuning.annealed(stage.link, stage.alphabet.power, stage.share == 1).to_field
        target = stage.observation.sigma**2 / stage.alphabet.power
        if stage.link.optical_noise or level < _ABRUPT * target:
            return
        target = max(target, tuning.settled(stage.link, stage.share == 1).to_field)
        while level > target and self.count < tuning.max_iterations - _PATIENCE:
            step = self.attempt(tuning.max_step, Noise(level, level, white=True))
            self.accept(step)
            self.observe(step)
            level *= _TAPER

    def settle(self, noise: Noise) -> Step:
        """Iterate with the true noise. A step that raises the cost is taken again at half the size."""
        tuning, size = self.tuning, self.tuning.max_step
        kept = self.attempt(size, noise)
        self.accept(kept)
        self.observe(kept)
        last, lowest, calm, since = kept, kept.cost, 0, 0
        while self.count < tuning.max_iterations and size >= tuning.min_step and calm < 3 and since < _PATIENCE:
            step = self.attempt(size, noise)
            if step.cost < (1 + tuning.slack) * max(self.costs):
                moved = mean_square_distance(step.r1.mean, last.r1.mean) / size**2
                calm = calm + 1 if moved < tuning.tolerance * step.r1.variance else 0
                last, lowest, size = step, min(lowest, step.cost), min(1.1 * size, tuning.max_step)
                kept, since = (step, 0) if step.cost <= (1 + _DRIFT) * lowest else (kept, since + 1)
                self.accept(step)
            else:
                size /= 2
            self.observe(kept)
        return kept


def gvamp(
    stage: Stage,
    index: int,
    tuning: Tuning,
    rng: np.random.Generator,
    observe: Observer = lambda step: None,
    start: Gaussian | None = None,
) -> Outcome:
    """Detect the unknown symbols of SIC stage `index` + 1. A given `start` gets one run, without annealing."""
    best: Step | None = None
    iterations, scale = 0, math.exp(-index)
    for attempt in range(1 if start else tuning.attempts):

        def report(step: Step, earlier: Step | None = best) -> None:
            observe(step if earlier is None or step.cost < earlier.cost else earlier)

        run = _Run(stage, start or stage.random_start(rng, tuning.start_noise), tuning, report)
        if start is None and attempt == 0:
            run.anneal(tuning.min_annealing * scale, tuning.max_annealing * scale)
        elif start is None:
            run.anneal(math.inf, tuning.max_annealing, *_RETRIES[(attempt - 1) % len(_RETRIES)])
            run.taper()
        step = run.settle(tuning.settled(stage.link, stage.share == 1))
        iterations += run.count
        confirmed = best is not None and abs(step.cost - best.cost) < 1e-3 * best.cost
        best = step if best is None or step.cost < best.cost else best
        if best.excess < tuning.outlier_ratio or confirmed:
            break
    if best is None or not math.isfinite(best.cost):
        raise ConvergenceError("the detector's cost overflowed: are the samples in the link's units?")
    return Outcome(best, iterations, attempt + 1)
