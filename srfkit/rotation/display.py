"""How axes are seen in a picture, and a rotation as HTML for notebooks."""

import numpy as np

from srfkit.kernels.arrays import Array

AXIS_COLOURS = ("#d62728", "#1a9641", "#1f5fd6")

_TURN, _TILT = np.radians([-32, 24])
# Takes a scene's vectors (z up) to the page's: x to the right, y up, z toward the viewer.
# No axis is hidden behind another, or behind its opposite.
PAGE_FROM_SCENE: Array = np.array(
    [[1, 0, 0], [0, np.sin(_TILT), np.cos(_TILT)], [0, -np.cos(_TILT), np.sin(_TILT)]]
) @ np.array([[np.cos(_TURN), -np.sin(_TURN), 0], [np.sin(_TURN), np.cos(_TURN), 0], [0, 0, 1]])


def _triad(matrix: Array, colours: tuple[str, ...], style: str) -> str:
    return "".join(
        f'<path d="M0 0L{40 * x:.1f} {-40 * y:.1f}" stroke="{colour}" {style}/>'
        f'<text x="{50 * x:.1f}" y="{4 - 50 * y:.1f}" fill="{colour}">{name}</text>'
        for name, colour, (x, y, _) in zip(
            "xyz", colours, (PAGE_FROM_SCENE @ matrix).T, strict=True
        )
    )


def as_html(title: str, matrices: Array, axis_angles: Array) -> str:
    """The first few rotations: each one's axes among the grey unturned ones, with its angle."""
    cells = []
    for matrix, (*axis, angle) in zip(matrices, axis_angles, strict=True):
        if np.isnan(angle):
            cells.append("<td>a gap</td>")
            continue
        cells.append(
            '<td style="text-align:center"><svg width="120" height="120" viewBox="-60 -60 120 120"'
            ' font-size="12" text-anchor="middle">'
            + _triad(np.eye(3), ("#999",) * 3, 'stroke-dasharray="3"')
            + _triad(matrix, AXIS_COLOURS, 'stroke-width="2.5"')
            + f"</svg><br>{angle:.6g}° about<br>[{', '.join(f'{x:z.3f}' for x in axis)}]</td>"
        )
    return f"<div>{title}<table><tr>{''.join(cells)}</tr></table></div>"
