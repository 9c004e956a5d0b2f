"""Planted bugs, and right denoisers, against `exitlab.verify`."""
