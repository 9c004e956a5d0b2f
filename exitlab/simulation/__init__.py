"""The Monte Carlo simulator: waveform channel, detectors, scoring and campaigns."""
