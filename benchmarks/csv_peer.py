"""The script that a user would write: python -m benchmarks.csv_peer pandas|polars IN OUT"""

import importlib
import sys

from benchmarks.jobs import aircraft_to_dis

if __name__ == "__main__":
    library, source, target = sys.argv[1:]
    table = importlib.import_module(library).read_csv(source)
    names = ["yaw", "pitch", "roll"]
    angles = aircraft_to_dis(*(table[key].to_numpy() for key in (names, "lat", "lon")))
    if library == "pandas":
        table[names] = angles
        table.to_csv(target, index=False)
    else:
        table.with_columns(**dict(zip(names, angles.T, strict=True))).write_csv(target)
