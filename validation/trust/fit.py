"""Refit the expected rate to validation/data/calibration.csv, and write exitlab/theory/shortfall_fit.json.

python -m validation.trust.fit
"""

import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import optimize

from exitlab.base.arrays import FloatArray, floats
from exitlab.theory import shortfall as model
from exitlab.theory.recursion import Recursion
from exitlab.theory.stages import known_fractions, solve
from validation.trust.measure import Measurement, load

# The features of each part, with a starting value where 0 would not do. Beyond the obvious ones, they were added
# one at a time by how much each lowered the calibration set's residuals.
FORM = {
    "optical": "one snr=-1 snr*snr unknown=1 unknown*unknown open near=1 open*unknown carrier=-1 first*log_carrier "
    "rolloff rolloff*rolloff first*rolloff log_length short short*short log_length*short electrical",
    "electrical": "one=-1 open=5 open*open=-4 open*unknown=-3 near near*carrier=3 unknown*carrier snr snr*open "
    "snr*first rolloff gaussian unknown*short=5 unknown*log_length log_carrier*short unknown*electrical=1 "
    "carrier*electrical=-2",
    "precoder": "one=2 carrier=-5 log_carrier carrier*log_length open=-4 open*short=3 snr*short snr*unknown "
    "near*electrical near*carrier=3",
    "filter": "one unknown open*carrier",
    "lock": "one=-5 first=6 snr=-1 log_carrier=-0.5 log_length=-0.7 plain",
    "signs": "one=-11 first=9 gaussian=1.1 gaussian*gaussian log_carrier=-0.9 log_length=-1.3 plain",
    "kept": "one=2 snr=-1 snr*snr carrier=8 log_carrier=0.7 short*plain log_length*short",
}
SPREAD = {
    "floor": 0.003,
    "sampling": 0.15,
    "penalty": 0.1,
    "plain": 0.5,
    "precoder": 0.3,
    "filter": 0.15,
    "failure": 0.3,
    "short": 0.5,
}
COVERAGE = 0.9
_STEP_DB = 0.25
_STEPS = 161
_TAIL_DEGREES = 4
Coefficients = dict[str, dict[str, float]]


class Stages:
    """All stages of all measurements, with each one's rate tabulated against the penalty."""

    def __init__(self, measurements: Sequence[Measurement]) -> None:
        found = []
        tables = []
        for link, snr_db, stages, *_ in measurements:
            recursion = Recursion(link)
            power = link.power([snr_db])
            nu_w2 = solve(recursion, floats([snr_db]), stages).nu_w2[0]
            found.append(model.features(recursion, power, known_fractions(stages), nu_w2))
            noise = recursion.nu_u1(nu_w2) / power
            tables.append(recursion.prior.information(noise[:, None] * 10 ** (_STEP_DB * np.arange(_STEPS) / 10)))
        self.x = {key: np.concatenate([x[key] for x in found]) for key in found[0]}
        self.table = np.vstack(tables)
        self.rates = np.concatenate([m.stage_rates for m in measurements])
        self.counts = np.array([m.stages for m in measurements])

    def evaluate(self, fit: model.Fit) -> tuple[model.Shortfall, FloatArray, FloatArray]:
        """The shortfall, the rate of a converged stage, and its slope in bpcu a dB."""
        found = model.shortfall(fit, self.x)
        rows = np.arange(self.rates.size)
        span = round(model.SLOPE_SPAN_DB / _STEP_DB)
        position = np.minimum(found.penalty_db / _STEP_DB, _STEPS - span - 1)
        here, further, beyond = (self.table[rows, position.astype(int) + step] for step in (0, 1, span))
        return found, here + (further - here) * (position % 1), (here - beyond) / model.SLOPE_SPAN_DB

    def errors(self, fit: model.Fit) -> FloatArray:
        """Expected less simulated, for each stage."""
        found, converged, _ = self.evaluate(fit)
        return floats(converged * found.share - self.rates)

    def gradients(self, fit: model.Fit) -> FloatArray:
        """The errors' derivatives by each coefficient. A part is linear in them, so one difference serves it."""
        base = self.errors(fit)
        columns = []
        for part, values in fit.items():
            slope = (self.errors({**fit, part: {**values, "one": values["one"] + 1e-6}}) - base) / 1e-6
            columns += [slope * model.linear_form({key: 1.0}, self.x) for key in values]
        return np.column_stack(columns)


def _packing(fit: Coefficients) -> tuple[FloatArray, Callable[[FloatArray], Coefficients]]:
    keys = [(part, key) for part in fit for key in fit[part]]

    def unpack(values: FloatArray) -> Coefficients:
        named = dict(zip(keys, values.tolist(), strict=True))
        return {part: {key: named[part, key] for key in fit[part]} for part in fit}

    return floats([fit[part][key] for part, key in keys]), unpack


def fit_rates(data: Stages) -> Coefficients:
    """Robust least squares, reweighted so that each stage counts by how well it can be known."""
    terms = {part: [word.partition("=") for word in words.split()] for part, words in FORM.items()}
    values, unpack = _packing({part: {key: float(start or 0) for key, _, start in terms[part]} for part in terms})
    weights = np.full(data.rates.size, 20.0)
    for _ in range(6):

        def residuals(values: FloatArray, weights: FloatArray = weights) -> FloatArray:
            return np.append(weights * data.errors(unpack(values)), 0.1 * values)

        def jacobian(values: FloatArray, weights: FloatArray = weights) -> FloatArray:
            return np.vstack([weights[:, None] * data.gradients(unpack(values)), 0.1 * np.eye(values.size)])

        settings = {"loss": "soft_l1", "f_scale": 1.5, "x_scale": "jac", "ftol": 1e-5, "max_nfev": 40}
        values = optimize.least_squares(residuals, values, jacobian, **settings).x
        found, converged, slope = data.evaluate(unpack(values))
        cause = found.penalties
        doubts: list[Any] = [
            0.12,
            0.06 * (cause["optical"] + cause["electrical"]),
            0.3 * cause["precoder"] + 0.1 * cause["filter"],
        ]
        failures = found.failure * (1 - found.failure) * (converged / 4) ** 2
        weights = (0.006**2 + slope**2 * sum(doubt**2 for doubt in doubts) + failures) ** -0.5
    return unpack(values)


def fit_spread(data: Stages, fit: Coefficients) -> dict[str, float]:
    """Student-t likelihood for the interval's shape, then one factor for its coverage."""
    (found, converged, slope) = data.evaluate(fit)
    starts = np.cumsum(data.counts) - data.counts
    errors = np.abs(np.add.reduceat(data.errors(fit), starts) / data.counts)

    def widths(logs: FloatArray) -> FloatArray:
        result = np.empty(errors.size)
        scales = {"spread": dict(zip(SPREAD, np.exp(logs).tolist(), strict=True))}
        for count in np.unique(data.counts):
            rows = starts[data.counts == count, None] + np.arange(count)
            penalties = {name: values[rows] for name, values in found.penalties.items()}
            part = model.Shortfall(penalties, *(values[rows] for values in found[1:]))
            x = {key: value[rows] for key, value in data.x.items()}
            result[data.counts == count] = model.spread(scales, x, part, converged[rows], slope[rows])
        return result

    def loss(logs: FloatArray) -> float:
        variance = widths(logs) ** 2 / 4 + 1e-12
        return float(np.sum(np.log(variance) + (_TAIL_DEGREES + 1) * np.log1p(errors**2 / variance / _TAIL_DEGREES)))

    first = np.log(list(SPREAD.values()))
    logs = optimize.minimize(loss, first, bounds=[(start - 2 * (i > 0), start + 3) for i, start in enumerate(first)]).x
    factor = float(np.quantile(errors / widths(logs), COVERAGE))
    return {key: float(np.exp(log)) * (1 if key == "plain" else factor) for key, log in zip(SPREAD, logs, strict=True)}


def main() -> None:
    """Fit and save."""
    data = Stages(load("calibration"))
    fit = fit_rates(data)
    fit["spread"] = fit_spread(data, fit)
    rounded = {part: {key: float(f"{value:.5g}") for key, value in values.items()} for part, values in fit.items()}
    model.FIT_PATH.write_text(json.dumps(rounded, indent=1) + "\n")
    print(f"{sum(map(len, fit.values()))} coefficients from {data.counts.size} links; now run validation.trust.report")


if __name__ == "__main__":
    main()
