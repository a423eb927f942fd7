"""The type of a table's keys: the one declared, or else what has gone in."""

from __future__ import annotations

import functools

import numpy as np

from warpspeed._column import Column, require_fit
from warpspeed._errors import ConversionError
from warpspeed._types import INT64, DType, form_of, require_supported


class KeyType:
    """Threads share it with no lock, which a fork could inherit held: each change is one step."""

    def __init__(self, declared: DType | None) -> None:
        self.declared = declared
        self._forms: dict[None, DType] = {}  # has one once that is settled
        self._given: set[DType] = set()
        if declared is not None:
            require_supported(declared, "key_dtype")
            if declared.kind in "Mm" and np.datetime_data(declared)[0] == "generic":
                raise TypeError(f"key_dtype needs a unit, as in '{declared}[ns]'")
            self.adopt(declared)

    def adopt(self, dtype: DType) -> None:
        self._forms.setdefault(None, form_of(dtype))
        self._given.add(dtype)

    @property
    def form(self) -> DType | None:
        """What the keys are kept as. The first to go in settle it."""
        return self._forms.get(None)

    @property
    def dtype(self) -> DType | None:
        """What they come back as."""
        given, form = self._given.copy(), self.form
        if not given or form is None:
            return form
        common = functools.reduce(np.promote_types, given) if len(given) > 1 else given.pop()
        return common if form_of(common) == form else form

    @property
    def takes_any_int64(self) -> bool:
        return self.form is INT64 and INT64 in self._given

    def form_to_read(self, keys: Column) -> DType:
        form = self.form
        form = form_of(keys.dtype) if form is None else form
        require_fit(keys, form)
        return form

    def form_to_write(self, keys: Column) -> DType:
        form = self._forms.setdefault(None, form_of(keys.dtype))
        require_fit(keys, form if self.declared is None else self.declared)
        if self.declared is None and not (keys.is_typeless and self._holds(keys)):
            self.adopt(keys.given_dtype)
        return form

    def _holds(self, keys: Column) -> bool:
        dtype = self.dtype
        if dtype is None or not self._given:
            return False
        try:
            require_fit(keys, dtype)
        except ConversionError:
            return False
        return True
