"""The micro-benchmarks need the compiled loops, which are built on demand."""

from bench.build import ensure_built

ensure_built()
