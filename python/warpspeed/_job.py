"""Where one whole-array call works: its device, its stream, and its table."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from warpspeed import _core
from warpspeed._column import Column, StandIn, converted, device_for, empty, moved
from warpspeed._designs import takes_any_key
from warpspeed._device_array import result
from warpspeed._objects import Assorted
from warpspeed._place import CPU, Config, device_name, parse_design, parse_device, workspace
from warpspeed._streams import running_on
from warpspeed._types import DType, is_time

_T = TypeVar("_T")

_FIRST_CAPACITY = 1 << 12
# These tables are soon gone, so speed counts for more than size, and a flat one's misses need room.
_LOAD_FACTOR = 0.6


class Job:
    def __init__(
        self, inputs: list[Column | Assorted], design: str | None, device: object, threads: int
    ) -> None:
        columns = [column for column in inputs if isinstance(column, Column)]
        self.device = device_for(parse_device(device), *columns)
        self.gives_gpu_arrays = any(column.device != CPU for column in columns)
        self._fillers = {filler for column in columns for filler in column.fillers}
        self.is_finished = False  # set by work whose last call has waited for its stream
        self.config = Config(
            parse_design(design),
            self.device,
            capacity=_FIRST_CAPACITY,
            load_factor=_LOAD_FACTOR,
            threads=threads,
        )

    def again(self, inputs: list[Column | Assorted]) -> Job:
        """For a later call on what this one made."""
        job = Job(inputs, self.config.design, device_name(self.device), self.config.threads)
        job.gives_gpu_arrays |= self.gives_gpu_arrays
        return job

    def run(self, stream: object, work: Callable[[], _T]) -> _T:
        """What `work` makes and drops is freed on the stream too, with no wait."""
        if self.device == CPU:
            return work()
        table = workspace(self.device)
        with running_on(self.device, stream) as handle:
            # This refuses a stream that is capturing, which the wait below would spoil.
            for filler in self._fillers or {handle}:
                _core.follow(table, filler)
            try:
                return work()
            finally:
                if not self.is_finished:
                    _core.wait(table, handle)

    def may_take_shortcut(self, use: int) -> bool:
        """On the CPU it may, unless the user names a design, or prefers one that refuses keys."""
        return self.device == CPU and self.config.design is None and takes_any_key(use)

    def open(self, use: int = _core.USE_FILL) -> _core.Handle:
        """Numbering writes each key once, and a set may be given one many times."""
        design, flags = self.config.design, _core.FLAG_INSERT_ONLY | _core.FLAG_BULK
        flags |= self.config.flags | (_core.FLAG_PHASED if use == _core.USE_FILL else 0)
        design = _core.default_design(use) if design is None else design
        return _core.open(self.config._replace(design=design, flags=flags))

    def empty(self, length: int, dtype: DType) -> Column:
        return empty(self.device, length, dtype, is_result=self.gives_gpu_arrays)

    def output(self, length: int, dtype: DType) -> Column:
        """Where the user will want it, for a call that can write to the host from a GPU."""
        return empty(self.device if self.gives_gpu_arrays else CPU, length, dtype, is_result=True)

    def keys(
        self,
        column: Column,
        form: DType,
        room: Column | None = None,
        stand_in: StandIn | None = None,
    ) -> Column:
        if is_time(form):  # whose units are changed on the host
            column = converted(column, form, stand_in=stand_in)
        column = moved(column, self.device)
        return converted(column, form, as_keys=True, room=room, stand_in=stand_in)

    def result(self, column: Column, length: int, dtype: DType) -> Any:
        return result(column, length, dtype, on_gpu=self.gives_gpu_arrays)
