"""Measurements of quality, speed and memory. Each module is one command: `python -m benchmarks.NAME`."""
