"""Answers that are built on predictions: bounds, thresholds, the optimiser, sweeps and complexity."""
