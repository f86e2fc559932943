"""The parts of tools/benchmark.py, and the benchmarks that are run as `python -m bench.NAME`."""
