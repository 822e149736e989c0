"""Frames on the Earth and other planets: local level frames, map grids, datums, inertial axes."""

from pathlib import Path

from srfkit_frames import FOLDER

from srfkit.plugin import FrameKind, hookimpl
from srfkit_earth import datums, grids, inertial, local


@hookimpl
def srfkit_frame_kinds() -> list[FrameKind]:
    return [
        local.GEODETIC,
        local.TANGENT,
        local.LOCOCENTRIC,
        grids.PROJECTED,
        datums.DATUM,
        inertial.INERTIAL,
    ]


@hookimpl
def srfkit_frames_files() -> list[Path]:
    return [FOLDER / "earth.yaml"]
