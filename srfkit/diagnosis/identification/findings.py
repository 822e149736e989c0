"""What `identify` returns."""

from collections.abc import Iterable
from dataclasses import dataclass

from srfkit.diagnosis.text import aligned, miss_in_degrees


@dataclass(frozen=True)
class Candidate:
    """One mapping from the unknown values to attitudes, in its simplest spelling."""

    # Text to pass to `convert` as a source or a target.
    preset: str
    # The median angle between the attitudes that it gives and the known ones.
    residual_deg: float
    # Rows that it cannot read, or misses by far more than the rest.
    bad_rows: int


@dataclass(frozen=True)
class Mounting:
    """A constant rotation that the best candidate leaves unexplained."""

    # "body" for a sensor's mounting; "reference" for an offset such as a magnetic declination.
    side: str
    angle_deg: float
    # What is left with it.
    residual_deg: float
    # A frames file with the frame, and a preset called `identified` that uses it.
    yaml: str


class Identification(list[Candidate]):
    """Candidates, the best first. The list is empty where nothing fits.

    `verdict` is "found", "ambiguous", "mounted" or "none", and `message` says it in words.
    """

    def __init__(
        self,
        candidates: Iterable[Candidate] = (),
        verdict: str = "none",
        message: str = "",
        mounting: Mounting | None = None,
    ) -> None:
        super().__init__(candidates)
        self.verdict, self.message, self.mounting = verdict, message, mounting

    def __str__(self) -> str:
        rows = [(miss_in_degrees(c.residual_deg), f"{c.bad_rows:,}", c.preset) for c in self]
        table = aligned([("RESIDUAL", "BAD ROWS", "PRESET"), *rows]) if rows else ""
        parts = [self.message, table, self.mounting.yaml.rstrip() if self.mounting else ""]
        return "\n\n".join(filter(None, parts))
