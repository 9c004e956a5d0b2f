"""GVAMP on random instances of 4096 unknowns, beside state evolution, for each kind of channel.

python -m validation.instances
"""

import numpy as np

from exitlab import glm
from exitlab.simulation.campaign import Record
from validation.studies import resumable_map, show

SEEDS = 12
LOGISTIC = glm.OwnChannel(lambda y, z: -np.logaddexp(0, -3 * y * z))
MODELS = [
    ("bernoulli-gaussian:0.1", "iid", "awgn:0.001", 0.4),
    ("qam:16", glm.SingularValues(np.geomspace(0.1, 3, 50)), "awgn:0.05", 1),
    ("ask:2", "iid", "sign", 1.1),
    ("laplace", "orthogonal", "quantiser:3,0.5", 1.5),
    ("gaussian", "iid", "modulus", 0.9),
    ("complex-gaussian", "orthogonal", "modulus", 2.8),
    ("gaussian-mixture:0.3,2,0.01,0.7,-1,1", "iid", "relu", 0.8),
    ("complex-gaussian", "iid", "square-law:0.3", 4),
    ("gaussian", "iid", LOGISTIC, 3),
]


def one_run(index: int) -> Record:
    """One model and seed."""
    run = glm.run_gvamp(*MODELS[index // SEEDS], seed=index % SEEDS)
    return run.names | {"ratio": run.ratio, "predicted": run.predicted_mmse, "mse": run.mse, "converged": run.converged}


def main() -> None:
    """Print the mean error of each model with its standard error."""
    records = resumable_map("instances", one_run, SEEDS * len(MODELS))
    rows = []
    for first in range(0, len(records), SEEDS):
        runs = records[first : first + SEEDS]
        errors = [run["mse"] for run in runs]
        measured = {"mse": np.mean(errors), "+-": np.std(errors, ddof=1) / np.sqrt(SEEDS)}
        rows.append(runs[0] | measured | {"converged": sum(run["converged"] for run in runs)})
    show(rows)


if __name__ == "__main__":
    main()
