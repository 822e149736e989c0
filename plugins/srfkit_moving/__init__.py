"""Frames that move: joints, steady spins, and attitudes from a log."""

from srfkit.plugin import FrameKind, hookimpl
from srfkit_moving import samples, turning


@hookimpl
def srfkit_frame_kinds() -> list[FrameKind]:
    return [turning.JOINT, turning.SPIN, samples.SAMPLES]
