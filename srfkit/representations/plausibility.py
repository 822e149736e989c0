"""Notice values that are valid but were probably meant otherwise."""

import math

import numpy as np

from srfkit.kernels.arrays import Array
from srfkit.representations.codec import Codec


def degrees_read_as_radians(codec: Codec, rows: Array) -> str | None:
    """A warning, if angles that are read as radians go past a full turn."""
    form = codec.representation
    if codec.unit != "rad":
        return None
    angles = abs(rows[..., [form.components.index(name) for name in form.angles]])
    largest = np.fmax.reduce(angles, axis=None, initial=0.0)
    if not 2 * math.pi + 0.01 < largest < math.inf:
        return None
    return (
        f"the angles are read as radians, but they reach {largest:.4g} and look like degrees. "
        "If they are, give deg as the unit."
    )
