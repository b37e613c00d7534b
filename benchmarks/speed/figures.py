"""Summing up samples."""

import math
from collections.abc import Sequence
from statistics import median

from gateway.cad.views import Json


def percentile_95(values: Sequence[float]) -> float:
    """By nearest rank, so it is always a value that was seen."""
    return sorted(values)[math.ceil(0.95 * len(values)) - 1]


def in_ms(seconds: Sequence[float]) -> Json:
    if not seconds:
        raise RuntimeError("nothing was measured")
    times = [round(each * 1000, 1) for each in seconds]
    return {
        "samples": len(times),
        "median_ms": round(median(times), 1),
        "p95_ms": percentile_95(times),
        "all_ms": times,
    }
