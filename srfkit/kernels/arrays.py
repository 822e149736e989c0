"""Take users' arrays as they come, without copying them whole."""

import math
import reprlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from srfkit.errors import SrfkitError, listed

Array = NDArray[np.float64]
Shape = tuple[int, ...]


def real_array(values: ArrayLike, what: str) -> NDArray[Any]:
    """An array of real numbers in their own type. Masked entries become gaps."""
    try:
        if type(values) is not np.ndarray and isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values)
        if array.dtype.kind in "fiub":
            return array
        if array.dtype.kind in "OUS" and values is not None:
            return array.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise SrfkitError(
        f"{what} must be real numbers, in rows of equal length, not {reprlib.repr(values)}."
    )


def rows_of(values: ArrayLike, width: int, what: str) -> NDArray[Any]:
    """An array of shape (..., width)."""
    array = real_array(values, what)
    if array.shape == (0,):
        return array.reshape(0, width)
    if array.shape[-1:] != (width,):
        found = f"have {array.shape[-1]}" if array.ndim else "are one number"
        turn = " Transpose the array." if array.shape[:-1] == (width,) else ""
        raise SrfkitError(
            f"{what} need {width} values a row, but {found} (shape {array.shape}).{turn}"
        )
    return array


def common_shape(shapes: Mapping[str, Shape]) -> Shape:
    """Broadcast named shapes, or say which ones disagree."""
    distinct = set(shapes.values()) - {()}
    if len(distinct) < 2:
        return distinct.pop() if distinct else ()
    try:
        return np.broadcast_shapes(*distinct)
    except ValueError:
        found = listed([f"{name} {shape}" for name, shape in shapes.items() if shape])
        raise SrfkitError(
            f"the rows do not broadcast: the shapes are {found}. "
            "Give one value for all rows, or one for each."
        ) from None


def row_reader(array: NDArray[Any], shape: Shape) -> Callable[[slice], NDArray[Any]]:
    """Read runs of rows from (..., width), as if it were broadcast to `shape` and flattened.

    An array with a single row always gives that one row.
    """
    width, count = array.shape[-1], math.prod(array.shape[:-1])
    if count == 1:
        single = array.reshape(1, width)
        return lambda rows: single
    if count == math.prod(shape) and (array.ndim == 2 or array.flags.c_contiguous):
        return array.reshape(count, width).__getitem__
    spread = np.broadcast_to(array, (*shape, width))
    return lambda rows: spread[np.unravel_index(np.arange(rows.start, rows.stop), shape)]
