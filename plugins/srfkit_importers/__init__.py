"""Read the frames in robot descriptions, SPICE kernels and camera calibrations."""

from srfkit.plugin import Importer, hookimpl
from srfkit_importers import calibration, spice, urdf


@hookimpl
def srfkit_importers() -> list[Importer]:
    return [urdf.URDF, spice.SPICE, calibration.CALIBRATION]
