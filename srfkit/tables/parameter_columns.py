"""Where each key of `at` comes from: a column, or one value for all rows."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srfkit.errors import SrfkitError, listed
from srfkit.frames.motions import Reads
from srfkit.frames.times import TICKS_PER_SECOND, Times, checked_time_unit
from srfkit.representations.units import HALF_TURN
from srfkit.tables import matching
from srfkit.tables.arrow_arrays import is_text, text_array, to_numpy
from srfkit.tables.headers import Header
from srfkit.tables.literals import HEMISPHERES, Style, parameter_value
from srfkit.tables.numbers import to_numbers, trimmed
from srfkit.tables.table import Block
from srfkit.tables.time_cells import to_times

# Units that can be turned into each other, by their sizes.
_MEASURES = (
    {unit: math.pi / half_turn for unit, half_turn in HALF_TURN.items()},
    {"m": 1.0, "km": 1000.0, "ft": 0.3048},
    {unit: 1 / ticks for unit, ticks in TICKS_PER_SECOND.items()},
)


@dataclass(frozen=True)
class ParameterColumn:
    """A column in `unit`, and the factor that gives the unit that its frame reads."""

    key: str
    index: int
    unit: str | None
    factor: float
    decimal: str | None
    has_next: bool

    def read(self, block: Block) -> tuple[Any, dict[int, str]]:
        if self.key == "time":
            return to_times(block.cells(self.index), self.unit or "s", self.decimal)
        sides = HEMISPHERES.get(self.key, "") if self.unit in ("deg", None) else ""
        values, problems = to_numbers(
            block.cells(self.index), Style(self.decimal, self.unit, sides)
        )
        if sides and self.has_next:
            values = _signed_by(block.cells(self.index + 1), values, sides)
        return values * self.factor if self.factor != 1 else values, problems


def _signed_by(letters: Any, values: Any, sides: str) -> Any:
    """Some receivers put N or S, and E or W, in the next column."""
    if not is_text(letters) or pc.ascii_is_decimal(letters[:1]).true_count:
        return values
    letters = trimmed(letters.cast(pa.string()))
    side = pc.index_in(letters, text_array([*sides, *sides.upper()]))
    if side.null_count > letters.null_count:
        return values
    return np.where(to_numpy(side, np.int32, 0) % 2 == 1, -abs(values), values)


def parameter_column(
    headers: Sequence[Header], key: str, index: int, wanted_unit: str | None, time_unit: str | None
) -> ParameterColumn:
    header = headers[index]
    unit, factor = header.unit or wanted_unit, 1.0
    if key == "time" and time_unit:
        unit = checked_time_unit(time_unit)
    if wanted_unit and unit != wanted_unit:
        sizes = next((m for m in _MEASURES if unit in m and wanted_unit in m), None)
        if sizes is None or unit is None:
            raise SrfkitError(
                f"the column {header.name!r} is in {unit}, but {key} is read in {wanted_unit}. "
                "Check the column, or correct its name."
            )
        factor = sizes[unit] / sizes[wanted_unit]
    return ParameterColumn(key, index, unit, factor, header.decimal, index + 1 < len(headers))


def resolve_parameters(
    headers: Sequence[Header],
    given: Mapping[str, Any],
    needs: Sequence[Reads],
    units: Mapping[str, str],
    time_unit: str | None,
) -> dict[str, Any]:
    """Each key's column or value. What `needs` requires and is not given is found by name."""
    values: dict[str, Any] = {}
    columns: dict[str, int] = {}
    for key, value in given.items():
        if not isinstance(value, str):
            values[key] = value
        elif (index := _named_column(headers, key, value)) is not None:
            columns[key] = index
        else:
            values[key] = parameter_value(key, value, time_unit)
    for reads in needs:
        columns |= dict(_found_by_name(headers, reads, {*values, *columns}))
    return values | {
        key: parameter_column(headers, key, index, units.get(key), time_unit)
        for key, index in columns.items()
    }


def _named_column(headers: Sequence[Header], key: str, text: str) -> int | None:
    """None if the text is a value."""
    try:
        value = parameter_value(key, text, None)
        if key == "time":
            Times.of(value)
    except SrfkitError:
        index = matching.find_column(headers, text)
        if index is None:
            raise SrfkitError(f"{key}={text}: {matching.no_such_column(headers, text)}") from None
        return index
    return None


def _found_by_name(
    headers: Sequence[Header], reads: Reads, present: set[str]
) -> Iterator[tuple[str, int]]:
    begun = [keys for keys in reads.either if present.intersection(keys)]
    for keys in begun or reads.either or [(key,) for key in reads.optional]:
        missing = [key for key in keys if key not in present]
        if not missing and reads.either:
            return
        spellings = [(key, *reads.synonyms.get(key, ())) for key in missing]
        found = matching.sets_by_name(dict(enumerate(headers)), spellings) if missing else []
        # A lone value has no fellows to confirm it, so its name must say nothing else.
        if len(missing) == 1:
            found = [c for c in found if matching.family(headers[c[0]].words, spellings[0]) == ()]
        if len(found) > 1:
            options = [
                " ".join(
                    f"--at {k}={headers[i].name}" for k, i in zip(missing, columns, strict=True)
                )
                for columns in found
            ]
            raise SrfkitError(
                f"several columns could give {reads.what}. Choose {listed(options, 'or')}."
            )
        if found:
            yield from zip(missing, found[0], strict=True)
            if reads.either:
                return
