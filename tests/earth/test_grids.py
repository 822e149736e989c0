import numpy as np
import pyproj
import pytest

import srfkit
from support import assert_close, refuses

# A code, and a place where it is used.
GRIDS = {
    "transverse Mercator, north": (32632, 50, 12),
    "transverse Mercator, south": (32754, -34.9, 138.5),
    "by the antimeridian": (32660, 60, 180),
    "Mercator": (3395, 40, -70),
    "oblique Mercator": (2056, 46.5, 9.8),
    "Lambert": (2154, 48, -3),
    "polar stereographic, north": (3413, 75, 20),
    "polar stereographic, south": (3031, -78, 166),
    "polar, northing first": (32661, 86, -50),
    "equidistant cylindrical": (4087, 30, 100),
    "northing first": (31467, 51, 10.2),
    "in feet": (2227, 37.5, -122.3),
    "south-oriented": (2053, -26, 28.2),
    "another datum": (27700, 57, -6),
    "equal area": (3035, 60, 28),
}


def grid_point(code, lat, lon):
    return pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(lon, lat)


@pytest.mark.parametrize(("code", "lat", "lon"), GRIDS.values(), ids=GRIDS)
def test_grid_north_against_points_a_few_metres_apart(code, lat, lon):
    step = np.subtract(grid_point(code, lat + 2e-5, lon), grid_point(code, lat - 2e-5, lon))
    step *= (-1 if code == 2053 else 1) / np.hypot(*step)
    north = srfkit.convert_vectors([0, 1, 0], "enu", f"EPSG:{code}", {"lat": lat, "lon": lon})
    assert_close(north, [*step, 0], 1e-8)


@pytest.mark.parametrize(("code", "lat", "lon"), GRIDS.values(), ids=GRIDS)
def test_a_location_as_easting_and_northing(code, lat, lon):
    easting, northing = grid_point(code, lat, lon)
    on_grid = srfkit.orientation(f"EPSG:{code}", "ecef", {"easting": easting, "northing": northing})
    assert (
        on_grid.angle_to(srfkit.orientation(f"EPSG:{code}", "ecef", {"lat": lat, "lon": lon}))
        < 1e-8
    )


@pytest.mark.parametrize(
    ("code", "lat", "lon"), [(32632, 50, 12), (32754, -34.9, 138.5), (3413, 90, 20)]
)
def test_grid_azimuth_is_true_azimuth_less_the_convergence(code, lat, lon):
    convergence = pyproj.Proj(code).get_factors(lon, min(lat, 89.99)).meridian_convergence
    grid = "aircraft,reference=grid"
    graph = srfkit.load()
    graph.add_frame("grid", kind="projected", crs=f"EPSG:{code}", axes="north-east-down")
    found = graph.convert([40, 20, 10], "aircraft", grid, {"lat": [lat, np.nan], "lon": lon})
    assert_close(found, [[40 - convergence, 20, 10], [np.nan] * 3], 1e-6)


@pytest.mark.parametrize(
    ("name", "at", "words"),
    [
        ("EPSG:4326", {}, ["geographic", "no grid north"]),
        ("EPSG:99999999", {}, ["knows no CRS"]),
        ("EPSG:32632", {"lat": [50, 0], "lon": [9, 99]}, ["row 1", "undefined", "lon 99"]),
        ("EPSG:3395", {"lat": 90, "lon": 0}, ["undefined"]),
        ("EPSG:32632", {"easting": 5e9, "northing": 0}, ["undefined", "easting 5000000000"]),
        ("EPSG:32632", {"lat": 120, "lon": 9}, ["swapped"]),
    ],
)
def test_a_bad_grid_or_point_is_refused(name, at, words):
    with refuses(*words):
        srfkit.orientation(name, "enu", at)
