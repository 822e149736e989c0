"""Angular velocity, to and from the rates of Euler angles and the derivatives of quaternions.

The values are an orientation: a body in a reference. `axes` says whose axes the angular velocity
is written in, "body" (as a gyroscope measures it) or "reference". `unit` is that of all angles,
and rates and angular velocities are in it, per second.
"""

import numpy as np
from numpy.typing import ArrayLike

from srfkit import quaternion
from srfkit.errors import Fault, SrfkitError
from srfkit.kernels.arrays import Array, common_shape, rows_of
from srfkit.kernels.on_numpy import refuse_infinity
from srfkit.representations.codec import Codec, orientation_codec
from srfkit.representations.euler import EulerConvention
from srfkit.representations.units import radians_per
from srfkit.rotation.rotation import Rotation, euler_name, from_unit_quaternions

__all__ = ["from_angular_velocity", "to_angular_velocity"]

_LOCKED = Fault(
    "attitude",
    "at gimbal lock, where the angles' rates are unbounded",
    "",
    "Use another Euler convention, or a quaternion.",
)


def _jacobian(codec: Codec, values: Array, axes: str, unit: str) -> Array:
    """Matrices (..., 3, k) that take the values' rates to the angular velocity."""
    if axes not in ("body", "reference"):
        raise SrfkitError(f"axes is {axes!r}. Give 'body' or 'reference'.")
    form, q = codec.representation, codec.read(values)
    columns = np.empty((*q.shape[:-1], codec.size, 3))
    if isinstance(form, EulerConvention):
        # Each angle turns about its own axis, as the factors to its left have placed it.
        placed = Rotation.identity()
        for factor in form.factors:
            columns[..., factor.position, :] = placed.apply(factor.direction)
            placed @= Rotation.from_axis_angle(
                factor.direction, values[..., factor.position], unit=unit
            )
        columns[np.isnan(q[..., 0])] = np.nan
    elif form.signed:
        # ω = 2 q̇ q*, and these forms are linear in q.
        basis = codec.read(np.eye(codec.size))
        turns = quaternion.product(basis, quaternion.conjugate(q)[..., None, :])[..., 1:]
        length = np.linalg.norm(values, axis=-1)[..., None, None]
        columns[...] = 2 * turns / length / radians_per(unit)
    else:
        raise SrfkitError(
            f"rates of {form.name} are not offered. Use Euler angles or a quaternion."
        )
    if axes == "body":
        columns = from_unit_quaternions(q[..., None, :]).inv().apply(columns)
    return np.swapaxes(columns, -1, -2)


def _prepared(
    values: ArrayLike, representation: str, unit: str, axes: str, convention: str
) -> tuple[Codec, Array]:
    radians_per(unit)
    codec = orientation_codec(euler_name(representation), unit, convention, False)
    return codec, _jacobian(codec, codec.flattened(values).astype(float), axes, unit)


def _times(matrices: Array, vectors: Array) -> Array:
    common_shape({"the values": matrices.shape[:-2], "the rates": vectors.shape[:-1]})
    refuse_infinity(vectors.reshape(-1, vectors.shape[-1]))
    return np.einsum("...ij,...j->...i", matrices, vectors)


def to_angular_velocity(
    values: ArrayLike,
    rates: ArrayLike,
    representation: str,
    *,
    unit: str,
    axes: str,
    convention: str = "pvr",
) -> Array:
    """The angular velocity (..., 3), from values and their rates of change (..., k)."""
    codec, jacobian = _prepared(values, representation, unit, axes, convention)
    return _times(jacobian, codec.flattened(rates))


def from_angular_velocity(
    values: ArrayLike,
    angular_velocity: ArrayLike,
    representation: str,
    *,
    unit: str,
    axes: str,
    convention: str = "pvr",
) -> Array:
    """The rates of change (..., k) of values, from the angular velocity (..., 3)."""
    codec, jacobian = _prepared(values, representation, unit, axes, convention)
    columns = np.swapaxes(jacobian, -1, -2)
    if codec.representation.signed:  # The rows are perpendicular and equally long.
        inverse = columns / (jacobian[..., :1, :] ** 2).sum(axis=-1, keepdims=True)
    else:
        inverse = np.cross(np.roll(columns, -1, axis=-2), np.roll(columns, -2, axis=-2))
        determinant = (inverse[..., 0, :] * columns[..., 0, :]).sum(axis=-1)
        _LOCKED.check(abs(determinant) < 2e-15)
        inverse /= determinant[..., None, None]
    return _times(inverse, rows_of(angular_velocity, 3, "angular velocities"))
