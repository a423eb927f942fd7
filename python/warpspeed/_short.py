"""Numbering a short column, for which opening a table would cost more than the keys do."""

from __future__ import annotations

from typing import Any

import numpy as np

from warpspeed import _core
from warpspeed._designs import takes_any_key
from warpspeed._types import INT64, HostArray

MOST_KEYS = 1 << 17
MOST_TO_MATCH = 1 << 12  # on each side


def short_integers(keys: Any, most: int = MOST_KEYS) -> HostArray | None:
    """Those of a NumPy array or a pandas Series, which need none of the usual checks."""
    kind = type(keys)
    if kind is not np.ndarray:
        is_series = kind.__name__ == "Series" and kind.__module__.partition(".")[0] == "pandas"
        if not (is_series and isinstance(keys.dtype, np.dtype)):
            return None
        keys = keys.values
    is_short = keys.ndim == 1 and len(keys) <= most and keys.dtype.kind in "iu"
    return keys if is_short and takes_any_key(_core.USE_FILL) else None


def number_integers(keys: HostArray, codes: HostArray | None) -> HostArray:
    """Gives the distinct keys."""
    wide, uniques = np.ascontiguousarray(keys, INT64), np.empty(len(keys), INT64)
    wide = wide if wide.flags.aligned else wide.copy()
    target = 0 if codes is None else _core.address_of(codes)
    count = _core.number_once(len(keys), _core.address_of(wide), target, _core.address_of(uniques))
    uniques.resize(count, refcheck=False)
    return uniques.astype(keys.dtype, copy=False)


def isin(keys: Any, among: Any) -> HostArray | None:
    """None unless both are short and of one type. Keys that are not among the others come later."""
    sought, others = short_integers(keys, MOST_TO_MATCH), short_integers(among, MOST_TO_MATCH)
    if sought is None or others is None or sought.dtype != others.dtype or len(others) == 0:
        return None
    codes = np.empty(len(others) + len(sought), INT64)
    number_integers(np.concatenate((others, sought)), codes)
    found: HostArray = codes[len(others) :] <= codes[: len(others)].max()
    return found
