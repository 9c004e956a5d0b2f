# %% [markdown]
# # Verify a denoiser
#
# A denoiser returns the posterior mean and variance of x, given r = x + Gaussian noise. Here x is sparse: it is N(0, 1)
# with probability 0.1, and otherwise 0. This first try puts a floor under the variance, to be safe.

# %%
import numpy as np
from matplotlib import pyplot
from scipy.special import expit

from exitlab import verify


def sparse(r, variance):
    active = expit(np.log(0.1 / 0.9) + np.log(variance / (1 + variance)) / 2 + r**2 / (2 * variance * (1 + variance)))
    mean = r / (1 + variance)
    return active * mean, active * (variance / (1 + variance) + (1 - active) * mean**2)


def with_a_floor(r, variance):
    return sparse(r, max(variance, 1e-6))


# %% [markdown]
# At ordinary variances the two cannot be told apart.

# %%
r = np.linspace(-1, 1, 201)
pyplot.plot(r, sparse(r, 0.02)[0], label="without the floor")
pyplot.plot(r, with_a_floor(r, 0.02)[0], "--", label="with it")
pyplot.gca().set(xlabel="r", ylabel="posterior mean")
legend = pyplot.legend()

# %% [markdown]
# `verify` compares them with Bayes' rule in every decade of variance, and it finds the corner.

# %%
for function in (with_a_floor, sparse):
    print(*verify.check_input_denoiser(function, "bernoulli-gaussian:0.1", raise_on_failure=False))
