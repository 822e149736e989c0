"""The built-in frames files. The wheel holds this folder as the package `srfkit_frames`."""

from pathlib import Path

FOLDER = Path(__file__).parent
