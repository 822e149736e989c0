"""The ambiguities of Euler angles: second solutions, gimbal lock and equivalent triples."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from srfkit.errors import SrfkitError
from srfkit.kernels.arrays import Array, common_shape, real_array
from srfkit.representations.codec import REPRESENTATIONS
from srfkit.representations.euler import EulerConvention
from srfkit.representations.units import HALF_TURN, checked_unit_name
from srfkit.rotation.rotation import Rotation, checked_rotation, euler_name

__all__ = ["equivalent", "gimbal_lock", "solutions"]


def _convention(name: str) -> EulerConvention:
    found = REPRESENTATIONS.find(euler_name(name))
    if not isinstance(found, EulerConvention):
        raise SrfkitError(
            f"{found.name} has no Euler angles. Name a convention such as tait-bryan."
        )
    return found


def _wrapped(angles: Array, half_turn: float) -> Array:
    return angles - 2 * half_turn * np.ceil((angles - half_turn) / (2 * half_turn))


def solutions(
    rotation: Rotation, representation: str, *, unit: str, free_angle: ArrayLike = 0.0
) -> tuple[Array, Array]:
    """Both triples that give a rotation, the principal one first (Tables 6.3 and 6.5).

    At gimbal lock there is a whole family. Both triples are then the member whose rightmost
    factor turns by `free_angle`. The second middle angle is in the tables' range: a full turn
    less the first for z-x-z and its like, and a half turn less the first for the others.
    """
    convention, half_turn = _convention(representation), HALF_TURN[checked_unit_name(unit)]
    left, middle, right = convention.factors
    rotation = checked_rotation(rotation)
    free = real_array(free_angle, "free angles")
    shape = common_shape({"rotation": rotation.shape, "free_angle": free.shape})
    principal = np.broadcast_to(rotation.as_values(convention.name, unit=unit), (*shape, 3))

    second = _wrapped(principal + half_turn, half_turn)
    turn = 2 * half_turn if convention.repeats_axis else half_turn
    second[..., middle.position] = turn - principal[..., middle.position]

    # At the lock the outer axes coincide or oppose, so one angle makes up for the other.
    alignment = np.sign(rotation.apply(right.direction) @ left.direction)
    member = principal.copy()
    member[..., right.position] = free
    member[..., left.position] = _wrapped(member[..., left.position] - alignment * free, half_turn)
    locked = gimbal_lock(rotation, convention.name)[..., None]
    return np.where(locked, member, principal), np.where(locked, member, second)


def gimbal_lock(
    rotation: Rotation, representation: str, *, tolerance_rad: float = 0.0
) -> NDArray[np.bool_]:
    """Which rows have their middle angle at a lock, to rounding, or within a tolerance of one."""
    convention = _convention(representation)
    angles = checked_rotation(rotation).as_values(convention.name, unit="rad")
    return convention.distance_from_lock(angles, 1.0) <= tolerance_rad


def equivalent(
    first: ArrayLike,
    second: ArrayLike,
    representation: str,
    *,
    unit: str,
    tolerance_rad: float = 1e-12,
) -> NDArray[np.bool_]:
    """Whether two triples are the same rotation (Tables 6.4 and 6.6)."""
    name = _convention(representation).name
    a, b = (Rotation.from_values(angles, name, unit=unit) for angles in (first, second))
    return a.angle_to(b) <= tolerance_rad
