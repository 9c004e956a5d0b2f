"""Detectors: GVAMP with its tuning, and the two baselines. They see samples, and never the symbols that were sent."""
