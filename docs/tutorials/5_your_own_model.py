# %% [markdown]
# # Analyse your own model
#
# The same theory covers any model y = channel(A x). Here x is ±1, A has independent Gaussian entries, and each sample
# is the sign of z = A x, flipped with a logistic chance. A log likelihood is all that exitlab needs.

# %%
import numpy as np

import exitlab
from exitlab import glm

channel = glm.OwnChannel(lambda y, z: -np.logaddexp(0, -30 * y * z))
glm.thresholds("ask:2", "iid", channel)

# %% [markdown]
# Between the two thresholds lies the hard phase, in which the best estimator succeeds and message passing does not.

# %%
ax = exitlab.evolve("ask:2", "iid", channel, ratio=np.linspace(0.5, 2.2, 171)).plot()

# %% [markdown]
# The same channel object runs the algorithm on a random instance, which checks the prediction. One instance
# scatters around it by a few percent.

# %%
ax = glm.run_gvamp("ask:2", "iid", channel, ratio=1.2, size=2**15).plot()
