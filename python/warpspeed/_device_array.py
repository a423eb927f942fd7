"""Results: NumPy arrays on the host, and DeviceArrays on a GPU."""

from __future__ import annotations

from typing import Any, NoReturn, cast

from warpspeed import _core
from warpspeed._column import Column, converted, copy, empty, to_numpy
from warpspeed._place import CPU, device_name
from warpspeed._protocols import DLPACK_CUDA, Strided
from warpspeed._types import DLPACK_CODES, DType, HostArray, readable_type


class DeviceArray:
    """A finished result on a GPU, for `torch.from_dlpack`, `cupy.asarray` and their like."""

    def __init__(self, column: Column, width: int | None = None) -> None:
        if not isinstance(column, Column):
            raise TypeError("a DeviceArray is made only as the result of a call on CUDA arrays")
        self._column, self._width = column, width

    @property
    def _strided(self) -> Strided:
        size, width = self.dtype.itemsize, self._width or 1
        first = self._column._replace(length=len(self), stride=width * size)
        return Strided(first, len(self.shape), width, size)

    @property
    def dtype(self) -> DType:
        return self._column.dtype

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self),) if self._width is None else (len(self), self._width)

    @property
    def device(self) -> str:
        return device_name(self._column.device)

    def __len__(self) -> int:
        return self._column.length // (self._width or 1)

    def __repr__(self) -> str:
        shape = " x ".join(map(str, self.shape))
        return f"<warpspeed.DeviceArray of {shape} {self.dtype} on {self.device}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a DeviceArray cannot be pickled or copied; use to_numpy()")

    def __array__(self, dtype: object = None, copy: object = None) -> NoReturn:
        raise TypeError(f"the array is on {self.device}; to_numpy() copies it to the host")

    def to_numpy(self) -> HostArray:
        """A copy on the host."""
        return to_numpy(self._column).reshape(self.shape)

    @property
    def __cuda_array_interface__(self) -> dict[str, Any]:
        _core.mark_as_lent(self._column.owner)
        return {
            "version": 3,
            "shape": self.shape,
            "typestr": self.dtype.str,
            "data": (self._column.address, False),
            "strides": None,
            "stream": None,
        }

    def __dlpack_device__(self) -> tuple[int, int]:
        return DLPACK_CUDA, self._column.device

    def __dlpack__(
        self,
        *,
        stream: int | None = None,
        max_version: tuple[int, int] | None = None,
        dl_device: tuple[int, int] | None = None,
        copy: bool | None = None,
    ) -> object:
        """It is finished, so any `stream` may read it at once."""
        if self.dtype.kind not in DLPACK_CODES:
            raise BufferError(f"DLPack has no type for {self.dtype}")
        if dl_device is not None and tuple(dl_device) != self.__dlpack_device__():
            raise BufferError(f"the array is on {self.device}; to_numpy() copies it to the host")
        column = _result_copy(self._column) if copy else self._column
        _core.mark_as_lent(column.owner)
        return _core.lend_dlpack(
            column.owner,
            column.address,
            len(self),
            self._width or 0,
            column.device,
            DLPACK_CODES[self.dtype.kind],
            8 * self.dtype.itemsize,
            max_version is not None and max_version[0] >= 1,
            bool(copy),
        )


def _result_copy(column: Column) -> Column:
    target = empty(column.device, column.length, column.dtype, is_result=True)
    copy(column, target)
    return target


def is_worth_keeping(column: Column, length: int) -> bool:
    """Whether a result of its first `length` numbers stays there, or is copied to less memory."""
    return 2 * length >= column.length


def result(column: Column, length: int, dtype: DType, *, on_gpu: bool) -> Any:
    """The first `length` numbers of a column that empty() made, for the user, as `dtype`s."""
    readable = readable_type(dtype)
    used = column.part(0, length)
    if readable != column.dtype:
        column = empty(column.device, length, readable, is_result=on_gpu)
        converted(used, readable, room=column)
        used = column
    if on_gpu:
        return DeviceArray(used if is_worth_keeping(column, length) else _result_copy(used))
    if column.device != CPU:
        return to_numpy(used).astype(dtype, copy=False)
    array = cast("HostArray", column.owner)
    array.resize(length, refcheck=False)  # the column has the only other reference, and is done
    return array.astype(dtype, copy=False)
