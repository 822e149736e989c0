"""The `Rotation` class: a thin, immutable array of unit quaternions over the kernels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from srfkit.errors import SrfkitError
from srfkit.kernels import quaternions
from srfkit.kernels.arrays import Array, Shape, common_shape, real_array, rows_of
from srfkit.kernels.kernel import Kernel
from srfkit.representations.codec import rotation_codec
from srfkit.representations.units import radians_per
from srfkit.rotation import display, estimates

_compose = Kernel(quaternions.compose, 4, 4, trusted=True)
_invert = Kernel(quaternions.conjugate, 4)
_rotate = Kernel(quaternions.rotate, 4, 3)
_slerp = Kernel(lambda start, end, fraction: quaternions.slerp(start, end, fraction[0]), 4, 4, 1)
_angle = Kernel(lambda q: [quaternions.angle_of(q)], 4)
_angle_between = Kernel(
    lambda p, q: [quaternions.angle_of(quaternions.multiply(quaternions.conjugate(p), q))], 4, 4
)


class Rotation:
    """One rotation, or an array of them with any shape. Make one with a `from_*` method.

    As an orientation, `a_from_b` has the axes of b, written in a, as the columns of its matrix:
    `a_from_b.apply(v_b)` is `v_a`, and `a_from_b @ b_from_c` is `a_from_c`. Operations broadcast.
    A row that was NaN is a gap, and stays one.
    """

    __slots__ = ("_matrix", "_wxyz")
    __array_ufunc__ = None
    _wxyz: Array
    _matrix: Array | None

    def __init__(self, *args: object, **options: object) -> None:
        raise SrfkitError(
            "a Rotation needs to know what its numbers mean. "
            "Use Rotation.from_values(values, representation), or another from_* method."
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return from_unit_quaternions, (self._wxyz,)

    @staticmethod
    def from_values(
        values: ArrayLike,
        representation: str,
        *,
        unit: str | None = None,
        convention: str = "pvr",
        repair: bool = False,
    ) -> Rotation:
        """Read values (..., k) in any representation. Values with angles need a `unit`.

        With `convention="cfr"`, angles turn the other way; matrices and quaternions are the
        operator in both. `repair` accepts those that are further from valid than rounding explains.
        """
        codec = rotation_codec(representation, unit, convention, repair)
        return from_unit_quaternions(codec.read(values))

    def as_values(
        self, representation: str, *, unit: str | None = None, convention: str = "pvr"
    ) -> Array:
        """Write values in any representation: the opposite of `from_values`."""
        return rotation_codec(representation, unit, convention, False).write(self._wxyz)

    @staticmethod
    def from_matrix(matrix: ArrayLike, *, repair: bool = False) -> Rotation:
        """From matrices (..., 3, 3) that multiply column vectors from the left."""
        return Rotation.from_values(matrix, "matrix", repair=repair)

    def as_matrix(self) -> Array:
        """As matrices (..., 3, 3) that multiply column vectors from the left."""
        if self._matrix is None:
            if self._wxyz.ndim > 1:
                return self.as_values("matrix")
            self._matrix = self.as_values("matrix")  # Graphs hand out one orientation many times.
        return self._matrix.copy()

    @staticmethod
    def from_quat(values: ArrayLike, order: str = "", *, repair: bool = False) -> Rotation:
        """From quaternions. `order` is "wxyz", "xyzw" or "jpl"; none is assumed."""
        return Rotation.from_values(values, f"quaternion-{order}".rstrip("-"), repair=repair)

    def as_quat(self, order: str = "") -> Array:
        """As quaternions. `order` is "wxyz", "xyzw" or "jpl"; none is assumed."""
        return self.as_values(f"quaternion-{order}".rstrip("-"))

    @staticmethod
    def from_euler(sequence: str, angles: ArrayLike, *, unit: str | None = None) -> Rotation:
        """From Euler angles, in a `sequence` such as "zyx-intrinsic" or "yaw-pitch-roll"."""
        return Rotation.from_values(angles, euler_name(sequence), unit=unit)

    def as_euler(self, sequence: str, *, unit: str | None = None) -> Array:
        """As Euler angles: the outer two in (−180°, 180°], the middle one its principal value."""
        return self.as_values(euler_name(sequence), unit=unit)

    @staticmethod
    def from_rotvec(vector: ArrayLike, *, unit: str | None = None) -> Rotation:
        """From vectors along the axis, as long as the angle."""
        return Rotation.from_values(vector, "rotation-vector", unit=unit)

    def as_rotvec(self, *, unit: str | None = None) -> Array:
        """As vectors along the axis, no longer than a half turn."""
        return self.as_values("rotation-vector", unit=unit)

    @staticmethod
    def from_axis_angle(axis: ArrayLike, angle: ArrayLike, *, unit: str | None = None) -> Rotation:
        """From axes (..., 3) of any length, and angles (...) by the right-hand rule."""
        axes, angles = rows_of(axis, 3, "axes"), real_array(angle, "angles")
        values = np.empty((*common_shape({"axis": axes.shape[:-1], "angle": angles.shape}), 4))
        values[..., :3], values[..., 3] = axes, angles
        return Rotation.from_values(values, "axis-angle", unit=unit)

    def as_axis_angle(self, *, unit: str | None = None) -> tuple[Array, Array]:
        """As unit axes, and angles from 0 to a half turn."""
        values = self.as_values("axis-angle", unit=unit)
        return values[..., :3], values[..., 3]

    @staticmethod
    def from_mrp(values: ArrayLike) -> Rotation:
        """From modified Rodrigues parameters."""
        return Rotation.from_values(values, "mrp")

    def as_mrp(self) -> Array:
        """As modified Rodrigues parameters, no longer than 1."""
        return self.as_values("mrp")

    @staticmethod
    def exp(vector: ArrayLike) -> Rotation:
        """The exponential map, from rotation vectors in radians."""
        return Rotation.from_rotvec(vector, unit="rad")

    def log(self) -> Array:
        """The logarithm: rotation vectors in radians."""
        return self.as_rotvec(unit="rad")

    @staticmethod
    def from_scipy(rotation: Any) -> Rotation:
        """From a `scipy.spatial.transform.Rotation`."""
        if isinstance(rotation, Rotation) or not hasattr(rotation, "as_quat"):
            raise SrfkitError(f"from_scipy takes a SciPy Rotation, not {type(rotation).__name__}.")
        return Rotation.from_quat(rotation.as_quat(), "xyzw")

    def to_scipy(self) -> Any:
        """As a `scipy.spatial.transform.Rotation`."""
        if self.is_gap().any():
            raise SrfkitError("SciPy has no gaps. Leave them out: rotation[~rotation.is_gap()].")
        try:
            from scipy.spatial import transform
        except ImportError:
            raise SrfkitError("to_scipy needs SciPy. Run: pip install scipy") from None
        return transform.Rotation.from_quat(self.as_quat("xyzw"))

    @staticmethod
    def identity(shape: int | Shape = ()) -> Rotation:
        """No rotation."""
        return from_unit_quaternions(np.zeros((*_checked_shape(shape), 4)) + quaternions.IDENTITY)

    @staticmethod
    def random(shape: int | Shape = (), *, seed: Any = None) -> Rotation:
        """Uniformly distributed rotations. `seed` is a number or a NumPy generator."""
        q = np.random.default_rng(seed).normal(size=(*_checked_shape(shape), 4))
        length = np.linalg.norm(q, axis=-1, keepdims=True)
        return from_unit_quaternions(q / np.copysign(length, q[..., :1]))

    @staticmethod
    def between(start: ArrayLike, end: ArrayLike) -> Rotation:
        """The smallest rotation that turns the direction `start` to the direction `end`."""
        vectors = rows_of(start, 3, "vectors"), rows_of(end, 3, "vectors")
        return from_unit_quaternions(estimates.shortest_turn(*vectors))

    @staticmethod
    def fit(start: ArrayLike, end: ArrayLike, weights: ArrayLike | None = None) -> Rotation:
        """The rotation that best takes vectors `start` (..., n, 3) to `end`, by least squares."""
        return from_unit_quaternions(estimates.best_fit(start, end, weights))

    @staticmethod
    def stack(rotations: Iterable[Rotation]) -> Rotation:
        """Join rotations of one shape along a new first axis."""
        arrays = [unit_quaternions(rotation) for rotation in rotations]
        if len({array.shape for array in arrays}) != 1:
            raise SrfkitError("stack needs at least one rotation, and all of one shape.")
        return from_unit_quaternions(np.stack(arrays))

    def inv(self) -> Rotation:
        """The inverse: `b_from_a` for `a_from_b`."""
        return from_unit_quaternions(_invert(self._wxyz))

    def __matmul__(self, other: Rotation) -> Rotation:
        if not isinstance(other, Rotation):
            raise TypeError("@ composes two srfkit rotations. For vectors, use apply(vectors).")
        return from_unit_quaternions(_compose(self._wxyz, other._wxyz))

    def __mul__(self, other: object) -> NoReturn:
        raise TypeError("rotations are composed with @, as in a_from_b @ b_from_c.")

    def apply(self, vectors: ArrayLike) -> Array:
        """Rotate vectors (..., 3): the matrix times each."""
        return _rotate(self._wxyz, rows_of(vectors, 3, "vectors"))

    def angle(self, *, unit: str = "rad") -> Array:
        """How far each rotation turns, from 0 to a half turn."""
        return _angle(self._wxyz)[..., 0] / radians_per(unit)

    def angle_to(self, other: Rotation, *, unit: str = "rad") -> Array:
        """The angle of the smallest rotation from this one to `other`."""
        return _angle_between(self._wxyz, unit_quaternions(other))[..., 0] / radians_per(unit)

    def slerp(self, other: Rotation, fraction: ArrayLike) -> Rotation:
        """Turn toward `other` at a steady rate, the short way: 0 is this one, 1 is `other`."""
        fractions = real_array(fraction, "fractions")[..., None]
        return from_unit_quaternions(_slerp(self._wxyz, unit_quaternions(other), fractions))

    def mean(self, weights: ArrayLike | None = None, *, axis: int | None = None) -> Rotation:
        """The weighted chordal mean, of all or along one axis. Gaps are left out."""
        return from_unit_quaternions(estimates.chordal_mean(self._wxyz, weights, axis))

    def is_gap(self) -> NDArray[np.bool_]:
        """Which rows hold no rotation."""
        return np.isnan(self._wxyz[..., 0])

    @property
    def shape(self) -> Shape:
        """The shape of the array of rotations; `()` for a single one."""
        return self._wxyz.shape[:-1]

    def reshape(self, shape: int | Shape) -> Rotation:
        """The same rotations in another shape."""
        try:
            return from_unit_quaternions(self._wxyz.reshape(*np.atleast_1d(shape).astype(int), 4))
        except ValueError:
            raise SrfkitError(f"rotations of shape {self.shape} do not fill {shape!r}.") from None

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a single rotation has no length")
        return self.shape[0]

    def __bool__(self) -> bool:
        return self.shape[:1] != (0,)

    def __getitem__(self, index: Any) -> Rotation:
        indices = index if isinstance(index, tuple) else (index,)
        return from_unit_quaternions(self._wxyz[(*indices, slice(None))])

    def __iter__(self) -> Iterator[Rotation]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        prefix = "Rotation.from_quat("
        text = np.array2string(self._wxyz, separator=", ", prefix=prefix, floatmode="unique")
        return f'{prefix}{text}, "wxyz")'

    def _repr_html_(self) -> str:
        first = self.reshape(-1)[:6]
        title = f"Rotations of shape {self.shape}" if self.shape else "Rotation"
        title += ", the first 6" * (self._wxyz.size > 4 * 6)
        return display.as_html(title, first.as_matrix(), first.as_values("axis-angle", unit="deg"))


def from_unit_quaternions(wxyz: Array) -> Rotation:
    """Wrap unit quaternions that nothing else will write to."""
    rotation = object.__new__(Rotation)
    rotation._wxyz, rotation._matrix = wxyz, None
    return rotation


def checked_rotation(rotation: object) -> Rotation:
    if not isinstance(rotation, Rotation):
        raise SrfkitError(
            f"expected a srfkit Rotation, not {type(rotation).__name__}. "
            "Make one with Rotation.from_values."
        )
    return rotation


def unit_quaternions(rotation: Rotation) -> Array:
    """A rotation's own quaternions, not to be written to."""
    return checked_rotation(rotation)._wxyz


def euler_name(sequence: str) -> str:
    """Allow "zyx-intrinsic" for "euler-zyx-intrinsic"."""
    axes = str(sequence).lower().partition("-")[0]
    return f"euler-{sequence}" if len(axes) == 3 and set(axes) <= set("xyz") else sequence


def _checked_shape(shape: int | Shape) -> Shape:
    try:
        return np.broadcast_shapes(shape)
    except (TypeError, ValueError):
        raise SrfkitError(f"{shape!r} is not a shape. Give a count, or a tuple of them.") from None
