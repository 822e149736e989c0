"""Matrices, quaternions, and the forms built on an axis and an angle."""

from srfkit.plugin import Representation, hookimpl
from srfkit_representations import axial, matrix, quaternions


@hookimpl
def srfkit_representations() -> list[Representation]:
    return [matrix.MATRIX, *quaternions.FORMS, *axial.FORMS]
