"""Which columns give way to which, and in what order the output has them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from srfkit.conversion.plan import Conversion
from srfkit.errors import SrfkitError
from srfkit.tables.attitude_columns import column_prefix
from srfkit.tables.headers import Header
from srfkit.tables.matching import describe, named_columns
from srfkit.tables.options import TableOptions
from srfkit.tables.table import Arrangement, NewColumn


@dataclass(frozen=True)
class Change:
    """Source columns, and the new ones that are made from them."""

    sources: list[int]
    results: list[NewColumn]
    # For vectors: the source's and the target's frame, and whether they are angular velocities.
    ends: tuple[str, str] | None = None
    pseudovector: bool = False


def vector_changes(
    headers: Sequence[Header], conversion: Conversion, options: TableOptions
) -> Iterator[Change]:
    for triples, side, pseudovector in (
        (options.reference_vectors, "reference", False),
        (options.reference_rates, "reference", True),
        (options.body_vectors, "body", False),
        (options.body_rates, "body", True),
    ):
        ends = conversion.references if side == "reference" else conversion.bodies
        for triple in [triples] if isinstance(triples, str) else triples:
            if ends is None:
                raise SrfkitError(f"no preset names a {side} for the vectors. Add {side}=.")
            sources = named_columns(headers, triple, "xyz")
            frame = conversion.planner.forest[ends[1]]
            own = [headers[i] for i in sources]
            stem = _shared_stem(own) or ("rate" if pseudovector else "vector")
            unit = f"({own[0].unit})" if own[0].unit else ""
            axes = frame.axes.words if frame.axes and not pseudovector else "xyz"
            names = [f"{column_prefix(conversion.target)}{stem}_{axis}{unit}" for axis in axes]
            yield Change(sources, [NewColumn(n, own[0].unit) for n in names], ends, pseudovector)


def _shared_stem(headers: Sequence[Header]) -> str:
    """What the names of three components share: "v" for vn, ve and vd."""
    names = ["_".join(header.words) for header in headers]
    start = _shared_start(names)
    end = _shared_start([name[len(start) :][::-1] for name in names])[::-1]
    return "_".join(filter(None, (part.strip("_") for part in (start, end))))


def _shared_start(texts: Sequence[str]) -> str:
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    return "".join(letters[0] for letters in alike)


def arrange(
    headers: Sequence[Header], changes: Sequence[Change], keep_source: bool
) -> tuple[list[Change], Arrangement]:
    """The changes with names that no other column has, and the output's columns."""
    sources = [column for change in changes for column in change.sources]
    if twice := sorted({column for column in sources if sources.count(column) > 1}):
        raise SrfkitError(f"{describe(headers, twice)} would be converted twice. List each once.")
    taken = {h.name for i, h in enumerate(headers) if keep_source or i not in sources}
    slots: list[list[int | NewColumn]] = [[i] for i in range(len(headers))]
    named = []
    for change in changes:
        results = change.results
        while taken.intersection(column.name for column in results):
            results = [replace(column, name=f"new_{column.name}") for column in results]
        taken.update(column.name for column in results)
        named.append(replace(change, results=results))
        places = sorted(change.sources)
        if keep_source:
            slots[places[-1]] += results
            continue
        for i, place in enumerate(places):
            slots[place] = list(results[i : i + 1] if place != places[-1] else results[i:])
    return named, [column for slot in slots for column in slot]
