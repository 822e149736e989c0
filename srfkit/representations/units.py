"""Units of angle, and the two rotation conventions."""

import math

from srfkit.errors import SrfkitError, listed, suggest

HALF_TURN = {
    "rad": math.pi,
    "deg": 180.0,
    "arcmin": 180.0 * 60,
    "arcsec": 180.0 * 3600,
    "mrad": 1000 * math.pi,
    "grad": 200.0,
}
CONVENTIONS = ("pvr", "cfr")


def checked_unit_name(unit: str | None, needed_by: str = "an angle") -> str:
    if unit is None:
        raise SrfkitError(
            f"{needed_by} needs a unit, and there is no default. "
            f"Give 'unit' as {listed(list(HALF_TURN), 'or')}."
        )
    name = str(unit).strip().lower()
    if name not in HALF_TURN:
        raise SrfkitError(f"no unit of angle is called {unit!r}. {suggest(unit, HALF_TURN)}")
    return name


def radians_per(unit: str | None) -> float:
    """The size of one `unit` in radians."""
    return math.pi / HALF_TURN[checked_unit_name(unit)]


def checked_convention(convention: str) -> str:
    name = str(convention).strip().lower()
    if name not in CONVENTIONS:
        raise SrfkitError(
            f"no convention is called {convention!r}. Use 'pvr' (position vector rotation, "
            "active) or 'cfr' (coordinate frame rotation, passive)."
        )
    return name
