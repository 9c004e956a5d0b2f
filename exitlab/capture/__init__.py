"""Detecting a captured waveform: any sample rate, unknown timing and gain, and no cyclic structure."""
