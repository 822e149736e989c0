"""Helpers that tests share."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as SciPy

import srfkit
from srfkit import Rotation

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
SHARED = ROOT.parent / "shared"
RIG = DATA / "frames" / "rig.yaml"
SITES = DATA / "frames" / "sites.yaml"


def real_file(name):
    """A file from another project, which is kept beside the repository and not in it."""
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"the real file {name} is not beside the repository, in ../shared")
    return path


def python(code, *arguments, **environment):
    """What some code prints in a new process."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def refuses(*fragments):
    """Expect a SrfkitError whose message has all of these."""

    def has_all(error):
        missing = [text for text in fragments if text not in str(error)]
        assert not missing, f"{missing} not in: {error}"
        return True

    return pytest.raises(srfkit.SrfkitError, check=has_all)


def assert_same(one, other, tolerance=4e-15):
    """Compare rotations: srfkit's, SciPy's or matrices."""
    one, other = (
        r if isinstance(r, Rotation | SciPy) else SciPy.from_matrix(r) for r in (one, other)
    )
    one, other = (r.to_scipy() if isinstance(r, Rotation) else r for r in (one, other))
    assert np.max((one.inv() * other).magnitude()) <= tolerance


def assert_close(actual, expected, tolerance=1e-12):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def warns(*fragments):
    """Expect a SrfkitWarning whose message has these, in order."""
    return pytest.warns(srfkit.SrfkitWarning, match=".*".join(map(re.escape, fragments)))


def ypr(angles):
    """SciPy's reading of yaw, pitch and roll in degrees."""
    return SciPy.from_euler("ZYX", angles, degrees=True)


def principal(axis, degrees):
    """Table 6.2, PVR, written out."""
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array(
        {
            "x": [[1, 0, 0], [0, c, -s], [0, s, c]],
            "y": [[c, 0, s], [0, 1, 0], [-s, 0, c]],
            "z": [[c, -s, 0], [s, c, 0], [0, 0, 1]],
        }[axis]
    )


def turn(axis, degrees, **keys):
    """An `orientation` for a frames file, as flow-style YAML."""
    values = [int(axis == name) for name in "xyz"] + [degrees]
    extra = "".join(f", {key}: {value}" for key, value in keys.items())
    return f"{{representation: axis-angle, values: {values}, unit: deg{extra}}}"
