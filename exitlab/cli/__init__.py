"""The `exitlab` command."""
