import pytest

import srfkit
from support import RIG, SITES, refuses


@pytest.mark.parametrize(
    ("angles", "words"),
    [
        ([30, 20, 10], "30° east of north and 20° above the horizon; the right side is 9° low."),
        (
            [-100, -5, -40],
            "100° west of north and 5° below the horizon; the right side is 40° high.",
        ),
        ([90, 0, 0], "east, along the horizon; the right side is level."),
        (
            [180, 0.2, 180],
            "south and 0.2° above the horizon; the right side is level; it is upside down.",
        ),
        ([0, -90, 0], "straight down; the right side points east."),
    ],
)
@pytest.mark.parametrize("target", ["ros", "unity", "unreal", "opk", "dis"])
def test_every_system_tells_the_same_attitude(angles, words, target):
    text = srfkit.converter("aircraft", target).explain(angles, {"lat": -34.9, "lon": 138.5})
    assert text.count(f"forward points {words}") == 2


def test_hops_and_products(run):
    text = run("explain optical imu --frames", RIG).stdout
    assert f"1. imu in frd (declared at {RIG}:4)" in text
    assert text.count("walked backwards") == 1
    assert "axis-angle [0, 1, 0, -35] deg, cfr" in text
    assert (
        "PVR order: imu_from_optical = imu_from_frd · frd_from_gimbal · gimbal_from_camera" in text
    )
    assert "CFR order: optical_from_imu = optical_from_camera · camera_from_gimbal" in text


def test_what_is_needed_is_told_without_an_error(run):
    result = run("explain --from aircraft --to dis -135 20 30")
    assert result.exit_code == 0
    assert "needs a location from at: lat and lon" in result.stdout
    assert "No result yet" in result.stdout
    assert "Result" not in run("explain --from aircraft --to ros").stdout


def test_a_change_of_hand_is_told():
    text = srfkit.load().explain("east-up-north", "ned")
    assert "changes hand, from right-handed enu to left-handed east-up-north" in text
    assert "no rotation" in text
    assert "y (up) points straight up" in text


def test_a_frame_with_its_own_north_says_so():
    convert = srfkit.load(SITES).converter("aircraft", "geopose,reference=runway")
    text = convert.explain([89.7, 0, 0], {"lat": 51.4775, "lon": -0.485})
    assert "In runway, by its own compass: forward points north" in text


def test_only_one_row_is_explained():
    with refuses("one attitude"):
        srfkit.converter("aircraft", "ros").explain([[1, 2, 3]] * 2)
