"""Runnable studies, benchmarks and table generators. Run each as `python -m validation.NAME`."""
