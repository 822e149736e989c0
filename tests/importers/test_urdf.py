import numpy as np
import pytest

import srfkit
from support import assert_same, principal, refuses


def robot(*joints):
    """Links l0, l1 and so on, with each joint on a line of its own from line 2."""
    links = "".join(f'<link name="l{i}"/>' for i in range(len(joints) + 1))
    lines = [
        f'<joint name="j{i}" type="{kind}">'
        f'<parent link="l{i - 1}"/><child link="l{i}"/>{more}</joint>'
        for i, (kind, more) in enumerate(joints, 1)
    ]
    return "\n".join([f'<robot name="r">{links}', *lines, "</robot>"])


def test_every_type_of_joint(write):
    text = robot(
        ("fixed", '<origin rpy="0.1 0.2 0.3" xyz="1 2 3"/>'),
        ("revolute", ""),
        ("prismatic", '<origin rpy="0 0.4 0"/><axis xyz="0 0 1"/>'),
        ("continuous", '<axis xyz="0 0 -2"/><mimic joint="j2" multiplier="2" offset="0.1"/>'),
        ("revolute", '<axis xyz="0 1 0"/><mimic joint="j4" multiplier="-1"/>'),
        ("floating", ""),
    ).replace("</robot>", '<transmission><joint name="j2"/></transmission></robot>')
    graph = srfkit.load(write("r.urdf", text))
    turns = zip("zyxxyzy", [0.3, 0.2, 0.1, 0.5, 0.4, -1.1, -1.1], strict=True)
    expected = np.linalg.multi_dot([principal(axis, np.degrees(angle)) for axis, angle in turns])
    assert_same(graph.orientation("l5", "l0", {"j2": 0.5, "j3": 9}), expected)
    assert graph.notes == [
        "r.urdf: translations are left out, since srfkit handles orientation only."
    ]
    with refuses("no route", "floating joint j6"):
        graph.orientation("l6", "l0")


def test_a_root_that_joins_another_robot_is_noted(write):
    write("arm.urdf", robot(("fixed", "")))
    write("hand.urdf", '<robot><link name="l1"/></robot>')
    graph = srfkit.load(write("both.yaml", "include: [arm.urdf, hand.urdf]"))
    assert "hand.urdf:1: l1 is the frame at arm.urdf:2." in graph.notes


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (robot(("fixed", '<origin rpy="0 ${pi/2} 0"/>')), ["r.urdf:2", "Run xacro"]),
        ('<robot>\n<xacro:include filename="a"/></robot>', ["r.urdf:2", "Run xacro"]),
        (robot(("fixed", '<origin rpy="0 1"/>')), ["r.urdf:2", "3 numbers"]),
        (robot(("hinge", "")), ["r.urdf:2", "'hinge'"]),
        (robot(("revolute", '<axis xyz="0 0 0"/>')), ["r.urdf:2", "axis is zero"]),
        (robot(("revolute", '<mimic joint="j1"/>')), ["r.urdf:2", "cycle"]),
        (
            robot(("fixed", "")).replace('<link name="l0"/>', ""),
            ["r.urdf:2", "no link is called 'l0'"],
        ),
        (robot(("fixed", "<origin>")), ["r.urdf:2", "not valid XML"]),
        ('<!DOCTYPE robot [<!ENTITY a "b">]>\n<robot/>', ["r.urdf:1", "entities"]),
        ('<!DOCTYPE robot SYSTEM "other.dtd">\n<robot/>', ["r.urdf:1", "entities"]),
        ("<sdf/>", ["starts with <robot>"]),
    ],
)
def test_a_broken_file_gets_an_error_with_its_line(text, words, write):
    with refuses(*words):
        srfkit.load(write("r.urdf", text))
