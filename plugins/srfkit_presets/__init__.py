"""The built-in axes, and the presets of well-known tools."""

from pathlib import Path

from srfkit_frames import FOLDER

from srfkit.plugin import hookimpl


@hookimpl
def srfkit_frames_files() -> list[Path]:
    return [FOLDER / "axes.yaml", FOLDER / "presets.yaml"]
