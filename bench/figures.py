"""A benchmark's figures: percentiles, and the table that shows them."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

Figures = Mapping[str, int | str | Mapping[str, int]]


def percentile(samples: ArrayLike, percent: float) -> int:
    """The least sample that this share of them does not exceed. Nothing is interpolated."""
    return int(np.percentile(np.asarray(samples, np.int64), percent, method="inverted_cdf"))


def per_second(count: int, elapsed_ns: float) -> int:
    return round(count * 1e9 / elapsed_ns)


def table(figures: Figures) -> str:
    """The groups as rows under their shared keys, and then each single figure on a line."""
    groups = {name: value for name, value in figures.items() if isinstance(value, Mapping)}
    singles = {name: value for name, value in figures.items() if not isinstance(value, Mapping)}
    parts = []
    if groups:
        keys = list(next(iter(groups.values())))
        rows = [[name, *(f"{group[key]:,}" for key in keys)] for name, group in groups.items()]
        parts.append(_aligned([["", *keys], *rows]))
    if singles:
        width = max(map(len, singles))
        shown = {name: value if isinstance(value, str) else f"{value:,}" for name, value in singles.items()}
        parts.append("\n".join(f"{name:{width}}  {value}" for name, value in shown.items()))
    return "\n\n".join(parts)


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join("  ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]) for row in rows)
