"""The parts of state evolution that know nothing of fibre: priors, output channels and fixed points."""
