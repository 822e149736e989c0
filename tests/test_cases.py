"""Values from SciPy, PROJ, ERFA, CSPICE and yourdfpy."""

import functools
import json

import numpy as np
import pytest

import srfkit
from srfkit import Rotation
from support import DATA, assert_same, real_file

CASES = {
    f"{path.stem}-{i}": case
    for path in sorted((DATA / "cases").glob("*.json"))
    for i, case in enumerate(json.loads(path.read_text()))
}


@functools.cache
def graph_of(file):
    if file and (file.startswith("data/") or "moving" in file):
        return srfkit.load(real_file(file))
    return srfkit.load(file and DATA / file)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_case(case, executor):
    graph, at = graph_of(case.get("file")), case.get("at")
    if case["call"] == "orientation":
        at = at and {key: [value] for key, value in at.items()}  # Arrays go to the executor.
        found = graph.orientation(case["frame"], case["reference"], at)
        assert_same(found, np.array(case["expect"]), case["tolerance_rad"])
        return
    target = graph.preset(case["target"])
    for values in (case["values"], [case["values"]]):
        result = graph.convert(values, case["source"], case["target"], at, case.get("target_at"))
        found, expected = (
            Rotation.from_values(numbers, target.representation, unit=target.unit)
            for numbers in (result, case["expect"])
        )
        assert_same(found, expected, case["tolerance_rad"])
