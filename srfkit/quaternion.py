"""Quaternion algebra (6.4.5), Rodrigues' formula (6.3) and direction cosines (equation 6.6).

Quaternions here are arrays (..., 4) of w, x, y, z, and need not be unit.
"""

import numpy as np
from numpy.typing import ArrayLike

from srfkit.errors import Fault, SrfkitError
from srfkit.kernels import quaternions
from srfkit.kernels.arrays import Array, real_array, rows_of
from srfkit.kernels.kernel import Kernel
from srfkit.kernels.primitives import refuse
from srfkit.kernels.quaternions import Components, dot
from srfkit.representations.units import checked_convention
from srfkit.rotation.rotation import Rotation

__all__ = ["conjugate", "direction_cosines", "inverse", "modulus", "norm", "product", "rodrigues"]

_ZERO = Fault("quaternion", "zero", "which has no inverse", "Check the values.")


def _inverse_formula(q: Components) -> Components:
    refuse(dot(q, q) == 0, _ZERO)
    return [x / dot(q, q) for x in quaternions.conjugate(q)]


_product = Kernel(quaternions.multiply, 4, 4)
_conjugate = Kernel(quaternions.conjugate, 4)
_norm = Kernel(lambda q: [dot(q, q)], 4)
_inverse = Kernel(_inverse_formula, 4)


def product(p: ArrayLike, q: ArrayLike) -> Array:
    """Hamilton's product pq."""
    return _product(rows_of(p, 4, "quaternions"), rows_of(q, 4, "quaternions"))


def conjugate(q: ArrayLike) -> Array:
    """q*, with the vector part negated."""
    return _conjugate(rows_of(q, 4, "quaternions"))


def norm(q: ArrayLike) -> Array:
    """The standard's norm qq*: the sum of the squares, which is the square of the modulus."""
    return _norm(rows_of(q, 4, "quaternions"))[..., 0]


def modulus(q: ArrayLike) -> Array:
    """The length |q|."""
    return np.sqrt(norm(q))


def inverse(q: ArrayLike) -> Array:
    """q⁻¹: the conjugate divided by the norm."""
    return _inverse(rows_of(q, 4, "quaternions"))


def rodrigues(
    vectors: ArrayLike, axis: ArrayLike, angle: ArrayLike, *, unit: str, convention: str = "pvr"
) -> Array:
    """Turn vectors about an axis: equation 6.3, by its quaternion form (equation 6.12)."""
    turn = Rotation.from_axis_angle(axis, angle, unit=unit)
    return (turn.inv() if checked_convention(convention) == "cfr" else turn).apply(vectors)


def direction_cosines(old_basis: ArrayLike, new_basis: ArrayLike) -> Array:
    """The matrix that takes coordinates in `old_basis` to coordinates in `new_basis`.

    Each basis is (..., 3, 3): its x, y and z vectors as rows, all written in one common frame.
    """
    bases = [real_array(basis, "bases") for basis in (old_basis, new_basis)]
    if any(basis.shape[-2:] != (3, 3) for basis in bases):
        raise SrfkitError("a basis is three vectors of three numbers. Give arrays (..., 3, 3).")
    old_from_common, new_from_common = map(Rotation.from_matrix, bases)
    return (new_from_common @ old_from_common.inv()).as_matrix()
