import numpy as np
import pytest

import srfkit
from support import assert_same, principal, refuses

CAM0, CAM1 = principal("z", 20) @ principal("x", 90), principal("y", 35) @ principal("x", 80)


def transform(matrix):
    return np.block([[matrix, np.ones((3, 1))], [np.eye(4)[3:]]]).tolist()


@pytest.mark.parametrize(
    "second",
    [
        f"T_cam_imu: {transform(CAM1.T)}",
        f"T_imu_cam: {transform(CAM1)}",
        f"T_cn_cnm1: {transform(CAM1.T @ CAM0)}",
        f"T_cam_imu: {transform(CAM1.T)}\n  T_cn_cnm1: {transform(CAM1.T @ CAM0)}",
    ],
)
def test_kalibr(second, write):
    text = f"%YAML:1.0\ncam0:\n  T_cam_imu: {transform(CAM0.T)}\ncam1:\n  {second}\n"
    assert_same(srfkit.load(write("chain.yaml", text)).orientation("cam1", "imu"), CAM1)


def test_a_chain_that_disagrees_is_reported(write):
    text = f"""
        cam0:
          T_cam_imu: {transform(CAM0.T)}
        cam1:
          T_cam_imu: {transform(CAM1.T)}
          T_cn_cnm1: {transform(CAM0.T @ CAM1)}
    """
    with refuses("chain.yaml:5", "misses by", "inverting cam1 in cam0"):
        srfkit.load(write("chain.yaml", text))


def test_euroc_sensors_share_their_body(write):
    for name, matrix in (("cam0", CAM0), ("cam1", CAM1)):
        data = np.ravel(transform(matrix)).tolist()
        write(
            f"{name}/sensor.yaml", f"%YAML:1.0\nT_BS: !!opencv-matrix\n  rows: 4\n  data: {data}\n"
        )
    graph = srfkit.load(write("rig.yaml", "include: [cam0/sensor.yaml, cam1/sensor.yaml]"))
    assert_same(graph.orientation("cam1", "cam0"), CAM0.T @ CAM1)


def test_a_transposed_transform_is_refused(write):
    with refuses("c.yaml:2", "transposed"):
        srfkit.load(
            write("c.yaml", f"cam0:\n  T_cam_imu: {np.transpose(transform(CAM0)).tolist()}")
        )
