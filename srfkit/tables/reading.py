"""Read some columns of a table whole, for frames that interpolate in a log and for `identify`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from srfkit.errors import SrfkitError, located, warn
from srfkit.frames.motions import TIME
from srfkit.frames.presets import Preset
from srfkit.frames.times import Times
from srfkit.kernels.arrays import Array
from srfkit.tables.attitude_columns import find_attitude
from srfkit.tables.convert import open_table
from srfkit.tables.headers import Header
from srfkit.tables.literals import Style
from srfkit.tables.matching import column_label, named_columns
from srfkit.tables.numbers import to_numbers
from srfkit.tables.options import Columns, Dialect
from srfkit.tables.parameter_columns import ParameterColumn, parameter_column, resolve_parameters
from srfkit.tables.streams import FileLike, open_input
from srfkit.tables.table import Block
from srfkit.tables.text_table import TextTable

Choice = Callable[[Sequence[Header]], tuple[list[int], str | None, ParameterColumn | None]]


@dataclass(frozen=True)
class Log:
    values: Array
    times: Times | None
    source: FileLike

    def place(self, row: int) -> str:
        """As "log.csv:14". Only an error needs it, so the file is read again to find it."""
        with open_input(self.source) as opened:
            for make_block in open_table(opened, Dialect()).blocks():
                block = make_block()
                if row < block.rows:
                    return block.place(row)
                row -= block.rows
        return str(self.source)


def read_columns(source: FileLike, choose: Choice) -> Log:
    """`choose` picks from the header: the columns of values, their unit, and a time column."""
    values, times = [], []
    with open_input(source) as opened:
        table = open_table(opened, Dialect())
        headers = table.headers
        with located(table.name):
            columns, unit, time = choose(headers)
        if isinstance(table, TextTable):
            table.needed = {*columns, *([time.index] if time else [])}
        for make_block in table.blocks():
            block = make_block()
            read = [to_numbers(block.cells(i), Style(headers[i].decimal, unit)) for i in columns]
            values.append(np.stack([numbers for numbers, _ in read], axis=1))
            problems = {i: found for i, (_, found) in zip(columns, read, strict=True)}
            if time:
                instants, problems[time.index] = time.read(block)
                times.append(Times.of(instants))
            _refuse_bad_rows(block, problems, headers)
    joined = None
    if times:
        whole, fraction = zip(*((part.whole, part.fraction) for part in times), strict=True)
        joined = Times(
            np.concatenate(whole), np.concatenate(fraction), any(t.rounded for t in times)
        )
    return Log(np.concatenate(values), joined, source)


def _refuse_bad_rows(
    block: Block, problems: dict[int, dict[int, str]], headers: Sequence[Header]
) -> None:
    bad = {
        row: f"{column_label(headers, column)}: {problem}"
        for column, found in problems.items()
        for row, problem in found.items()
    } | block.malformed
    if bad:
        raise SrfkitError(
            f"{block.place(min(bad))}: {bad[min(bad)]}. Correct it, or empty the cell."
        )
    for text in block.warnings:
        warn(text)


def read_attitudes(
    source: FileLike,
    preset: Preset,
    columns: Columns | None,
    *,
    timed: bool = False,
    time: str | None = None,
    time_unit: str | None = None,
) -> Log:
    """Columns that are not named are found as `convert` finds them."""

    def choose(headers: Sequence[Header]) -> tuple[list[int], str | None, ParameterColumn | None]:
        found = find_attitude(headers, preset, columns)
        if not timed:
            return found, preset.unit, None
        if time is not None:
            (index,) = named_columns(headers, [time], ["time"])
            return found, preset.unit, parameter_column(headers, "time", index, "s", time_unit)
        column = resolve_parameters(headers, {}, [TIME], TIME.units, time_unit).get("time")
        if column is None:
            raise SrfkitError("no column is called time. Name the right one with the key 'time'.")
        return found, preset.unit, column

    return read_columns(source, choose)
