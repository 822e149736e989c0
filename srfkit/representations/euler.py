"""Euler conventions as data, and the one pair of formulas that serves them all."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from srfkit.errors import SrfkitError
from srfkit.kernels import quaternions
from srfkit.kernels.arrays import Array
from srfkit.kernels.primitives import atan2, select, sqrt
from srfkit.kernels.quaternions import Components
from srfkit.kernels.trace import Number
from srfkit.representations.contract import FormulaRepresentation

# Within this many radians of gimbal lock, only rounding tells the two outer angles apart.
LOCK_WIDTH = 1.2e-15

_FACTOR = r"R([xyz])\(\s*([-−]?)\s*([\w-]+)\s*\)"


class Factor(NamedTuple):
    """A principal rotation about `axis` (0 to 2), by `sign` times the value at `position`."""

    axis: int
    sign: float
    position: int

    @property
    def direction(self) -> tuple[float, ...]:
        return tuple(self.sign if i == self.axis else 0.0 for i in range(3))


class EulerConvention(FormulaRepresentation):
    """Three angles, named in the order of their values, and the product that they stand for:

    EulerConvention("unreal-rotator", ["pitch", "yaw", "roll"], "Rz(yaw) Ry(-pitch) Rx(-roll)")
    """

    def __init__(
        self,
        name: str,
        components: Sequence[str],
        product: str,
        *,
        aliases: Sequence[str] = (),
        synonyms: Mapping[str, tuple[str, ...]] | None = None,
    ) -> None:
        found = re.findall(_FACTOR, product)
        if (
            re.sub(_FACTOR, "", product).strip()
            or len(found) != 3
            or sorted(angle for *_, angle in found) != sorted(components)
            or found[1][0] in (found[0][0], found[2][0])
        ):
            raise SrfkitError(
                f"the Euler convention {name!r} has the product {product!r}. Write three factors "
                "such as 'Rz(a) Ry(-b) Rx(c)': each component once, neighbouring axes different."
            )
        self.factors = tuple(
            Factor("xyz".index(axis), -1.0 if minus else 1.0, components.index(angle))
            for axis, minus, angle in found
        )
        super().__init__(
            name,
            tuple(components),
            self._to_quaternion,
            self._from_quaternion,
            summary=product,
            angles=tuple(components),
            aliases=tuple(aliases),
            synonyms=synonyms or {},
        )

    @property
    def repeats_axis(self) -> bool:
        """True for the z-x-z family, false for the Tait-Bryan family."""
        return self.factors[0].axis == self.factors[2].axis

    @property
    def outer_positions(self) -> list[int]:
        """Where the angles of the leftmost and the rightmost factor stand among the values."""
        return [self.factors[0].position, self.factors[2].position]

    def distance_from_lock(self, angles: Array, radians_per_unit: float) -> Array:
        """How many radians each principal solution (..., 3) is from gimbal lock."""
        middle = abs(angles[..., self.factors[1].position] * radians_per_unit)
        return np.minimum(middle, math.pi - middle) if self.repeats_axis else math.pi / 2 - middle

    def _to_quaternion(self, angles: Components) -> Components:
        left, middle, right = (
            quaternions.about(factor.direction, angles[factor.position]) for factor in self.factors
        )
        return quaternions.multiply(quaternions.multiply(left, middle), right)

    def _from_quaternion(self, q: Components) -> Components:
        """Tables 6.3 and 6.5, without the arccosine and arcsine that lose digits near the lock."""
        first, second, third = (factor.direction for factor in self.factors)
        normal = quaternions.cross(first, second)
        w, u, v, n = q[0], *(quaternions.dot(q[1:], axis) for axis in (first, second, normal))
        handedness = quaternions.dot(third, first if self.repeats_axis else normal)
        # The plane vectors (a, b) and (c, d) point along (left ± handedness · right) / 2.
        # At gimbal lock one of them vanishes.
        a, b, c, d = (w, u, v, n) if self.repeats_axis else (w + v, u + n, w - v, u - n)
        plus, minus = a * a + b * b, c * c + d * d
        from_lock = sqrt(plus * minus) * (2 if self.repeats_axis else 1)
        locked = from_lock <= LOCK_WIDTH
        from_lock = select(locked, 0.0, from_lock)
        if self.repeats_axis:
            middle = atan2(from_lock, plus - minus)
        else:
            middle = atan2(2 * (w * v + u * n), from_lock)

        # Adding the directions is multiplying the vectors as complex numbers. At the lock the
        # one that is left stands for both, which makes the rightmost angle 0.
        x, y = select(plus < minus, c, a), select(plus < minus, d, b)
        left = atan2(
            select(locked, 2 * x * y, b * c + a * d), select(locked, x * x - y * y, a * c - b * d)
        )
        right = select(locked, 0.0, atan2(handedness * (b * c - a * d), a * c + b * d))
        angles = _half_open(left), middle, _half_open(right)
        by_position = sorted(zip(self.factors, angles, strict=True), key=lambda f: f[0].position)
        return [angle for _, angle in by_position]


def _half_open(angle: Number) -> Number:
    """Keep to (−π, π]. A half turn that rounding left just above −π counts as π too."""
    return select(angle < -math.pi + 7e-16, math.pi, angle)
