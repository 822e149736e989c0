"""Print the table of docs/performance.md, or the named groups of it."""

import platform
import sys
from importlib.metadata import version

from benchmarks import conversions, graphs, operations, processes

GROUPS = {
    group.__name__: group
    for group in (
        conversions.batches,
        operations.operations,
        conversions.samples,
        conversions.one_row,
        conversions.identify,
        graphs.lookups,
        graphs.growth,
        processes.tables,
        processes.start,
    )
}
PACKAGES = "numpy llvmlite pyarrow scipy numpy-quaternion pytransform3d spiceypy pandas polars"


def main(names: list[str]) -> None:
    if not GROUPS.keys() >= set(names):
        sys.exit(f"usage: python -m benchmarks [{' '.join(GROUPS)}]")
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES.split())
    print(f"Python {platform.python_version()} on {platform.machine()}; {versions}\n")
    print("| work | srfkit | peer | its time | ratio |\n|---|---|---|---|---|")
    for name in names or GROUPS:
        for result in GROUPS[name]():
            print(f"| {' | '.join(result)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
