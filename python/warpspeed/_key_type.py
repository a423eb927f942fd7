"""The type of a table's keys: the one declared, or else what has gone in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from warpspeed._column import Column, fits, require_fit
from warpspeed._times import common_unit, has_no_unit
from warpspeed._types import DType, form_of, is_time, require_supported


class KeyType(NamedTuple):
    dtype: DType | None = None  # that they come back as; None until there have been keys
    is_declared: bool = False
    has_zone: bool | None = None  # as Column's, of the first times to go in

    @property
    def form(self) -> DType | None:
        """What they are kept as."""
        return None if self.dtype is None else form_of(self.dtype)

    def _dtype_holding(self, keys: Column) -> DType:
        dtype = self.dtype
        if dtype is None:
            return keys.given_dtype
        form = form_of(dtype)
        if self.is_declared:
            require_fit(keys, dtype)
            return dtype
        if is_time(form) and not fits(keys, form):
            dtype = form = common_unit(form, keys.dtype)
        require_fit(keys, form)
        if is_time(form) or keys.given_dtype == dtype or (keys.is_typeless and fits(keys, dtype)):
            return dtype
        wider = np.promote_types(dtype, keys.given_dtype)
        return wider if form_of(wider) == form else form

    def holding(self, keys: Column) -> KeyType:
        """This type, widened if it may be and the keys need it. It raises if they cannot go in.

        Only times ever get another form, and then the table must be rewritten in their unit.
        """
        has_zone = keys.has_zone if self.has_zone is None else self.has_zone
        return KeyType(self._dtype_holding(keys), self.is_declared, has_zone)

    def is_same_as(self, other: KeyType) -> bool:
        # To NumPy, None is equal to float64.
        return (self.dtype is None) == (other.dtype is None) and self == other


def declare(dtype: DType) -> KeyType:
    require_supported(dtype, "key_dtype")
    if has_no_unit(dtype):
        raise TypeError(f"key_dtype needs a unit, as in '{dtype}[ns]'")
    return KeyType(dtype, is_declared=True)
