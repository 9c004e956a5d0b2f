"""Calibrating the expected rate against the simulator, and testing it on fresh links."""
