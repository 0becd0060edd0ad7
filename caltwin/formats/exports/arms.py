"""A corrected arm, as a URDF or as Universal Robots' ROS kinematics file.

Each carries the sensor's corrected pose in its own frames, so that the two stay together.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from defusedxml.ElementTree import DefusedXMLParser

from caltwin.core.arms import ArmSettings, arm_names, arm_settings, chain_of, link_names
from caltwin.core.chain import Chain
from caltwin.core.conventions import PoseConvention
from caltwin.core.corrected import corrected_of
from caltwin.core.correction.links import LinkCorrection
from caltwin.core.errors import InputError
from caltwin.core.result import Result
from caltwin.core.transforms import invert, make_pose, rotation_with_z
from caltwin.core.types import Array
from caltwin.core.ur_calibration import JOINTS, read_kinematics
from caltwin.core.urdf import find_urdf
from caltwin.formats.exports.geometry import Refitted, left_out, refitted
from caltwin.formats.exports.pose import ExportedPose, frame_name, xml_comment
from caltwin.formats.text import located, read_bytes

_RPY = PoseConvention("rpy")
_UR_KEYS = ("x", "y", "z", "roll", "pitch", "yaw")
_UR_TWISTS = np.radians([90, 0, 0, 90, -90, 0])
_HASH = re.compile(r"[\w-]{1,100}", re.ASCII)


def corrected_urdf(result: Result, sensor: ExportedPose, original: Path | None) -> str:
    """The user's URDF with its joints moved; or without one, a URDF of joints alone."""
    correction = _links(result)
    arm = _arm(result)
    if original is not None:
        # Another file names its links itself, unless it is the capture's own that has moved.
        same = arm and arm.urdf and Path(arm.urdf).name == original.name
        arm = (arm if arm and same else ArmSettings(urdf="-")).model_copy(
            update={"urdf": str(original), "home": None}
        )
    if arm is None or not arm.urdf:
        robot = _skeleton(correction.true_chain)
        fit, links = Refitted(correction.true_chain, np.eye(4), np.eye(4)), ("base", "tool0")
        notes = ["It holds joints alone. To keep your meshes and inertias, give your own URDF."]
    else:
        robot, fit, links = _moved_urdf(arm, correction)
        notes = ["Save it beside the original, if that names its meshes by relative paths."]
    if any(link.get("name") == sensor.child for link in robot.findall("link")):
        raise InputError(f"the URDF has a link {sensor.child!r} already; choose another --child")
    parent, pose = _mounted(sensor, fit, links)
    SubElement(robot, "link", name=sensor.child)
    _joint(robot, f"{parent}_to_{sensor.child}", "fixed", parent, sensor.child, pose)
    notes.insert(0, f"The link {sensor.child} is the sensor, at its corrected pose.")
    remarks = "".join(f"\n    {line}" for line in _remarks(correction, sensor, notes))
    robot.insert(0, ElementTree.Comment(f"{xml_comment(remarks)}\n  "))
    ElementTree.indent(robot)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(robot, encoding="unicode")}\n'


def ur_kinematics(result: Result, sensor: ExportedPose, original: Path | None) -> str:
    """For `kinematics_params_file`. Its chain runs from `base` to `tool0`, turning about z."""
    correction = _links(result)
    if original is None:
        arm = _arm(result)
        fit, controller = _refitted_ur(arm, correction), arm.ur_hash if arm else None
    else:
        origins, controller = read_kinematics(original)
        with located(original):
            fit = refitted(_ur_chain(origins, correction), correction)
    if controller is not None and not _HASH.fullmatch(controller):
        raise InputError("the hash must be like calib_12788084448423163542", original)
    parent, pose = _mounted(sensor, fit, ("base", "tool0"))
    xyz, rpy = _origin(pose).values()
    notes = [
        f"With this file, attach the sensor to {parent} at",
        f'  <origin xyz="{xyz}" rpy="{rpy}"/>',
    ]
    if controller is None:
        notes.append("It lacks your controller's hash, so the driver will report a mismatch.")
        notes.append("To keep the hash, export again with --original and your own kinematics file.")
    lines = [*(f"# {line}" for line in _remarks(correction, sensor, notes)), "kinematics:"]
    for name, row in zip(JOINTS, _RPY.write(fit.chain.origins).tolist(), strict=True):
        lines.append(f"  {name}:")
        lines += [f"    {key}: {value:z.12f}" for key, value in zip(_UR_KEYS, row, strict=True)]
    return "\n".join([*lines, f'  hash: "{controller or "calib_unknown"}"\n'])


ARM_FORMATS: dict[str, Callable[[Result, ExportedPose, Path | None], str]] = {
    "corrected_urdf": corrected_urdf,
    "ur_kinematics": ur_kinematics,
}


def _links(result: Result) -> LinkCorrection:
    correction = corrected_of(result).correction
    if not isinstance(correction, LinkCorrection):
        raise InputError(
            "this correction was fitted without joints, so it holds no geometry of the arm. Give "
            "the capture its `arm` and `joints`, or correct your goals with `caltwin correct`"
        )
    return correction


def _arm(result: Result) -> ArmSettings | None:
    arm = corrected_of(result).arm
    return None if arm is None else arm_settings(arm)


def _remarks(correction: LinkCorrection, sensor: ExportedPose, notes: list[str]) -> list[str]:
    lines = [
        "A CORRECTED arm, fitted by caltwin. Compute the flange's pose from the joints with it.",
        "Never combine it with the uncorrected pose of the sensor: that is worse than either.",
    ]
    if (rest := left_out(correction)) >= 5e-6:
        lines.append(f"It cannot hold the fitted sag and gear ripple, {1e3 * rest:.2f} mm RMS.")
    return [*lines, *notes, *sensor.cautions]


def _mounted(sensor: ExportedPose, fit: Refitted, links: tuple[str, str]) -> tuple[str, Array]:
    """The link that carries the sensor, and the sensor's pose in it."""
    if sensor.result.mount == "eye_in_hand":
        return frame_name(links[1]), fit.end_T_flange @ sensor.matrix
    return frame_name(links[0]), invert(fit.base_T_root) @ sensor.matrix


def _origin(pose: Array) -> dict[str, str]:
    numbers = [f"{value:z.12f}" for value in _RPY.write(pose[None])[0].tolist()]
    return {"xyz": " ".join(numbers[:3]), "rpy": " ".join(numbers[3:])}


def _joint(robot: Element, name: str, kind: str, parent: str, child: str, pose: Array) -> Element:
    joint = SubElement(robot, "joint", name=name, type=kind)
    SubElement(joint, "parent", link=parent)
    SubElement(joint, "child", link=child)
    SubElement(joint, "origin", _origin(pose))
    return joint


def _skeleton(chain: Chain) -> Element:
    robot = Element("robot", name="corrected_arm")
    links = ["base", *(f"link{number + 1}" for number in range(len(chain))), "tool0"]
    robot.extend([Element("link", name=name) for name in links])
    for index, (low, high) in enumerate(chain.limits.tolist()):
        kind = "prismatic" if chain.sliding[index] else "revolute"
        ends = links[index], links[index + 1]
        joint = _joint(robot, chain.names[index], kind, *ends, chain.origins[index])
        SubElement(joint, "axis", xyz="0 0 1")
        SubElement(
            joint, "limit", lower=f"{low:.9f}", upper=f"{high:.9f}", effort="0", velocity="0"
        )
    _joint(robot, "flange", "fixed", links[-2], links[-1], chain.last_T_flange)
    return robot


def _moved_urdf(
    arm: ArmSettings, correction: LinkCorrection
) -> tuple[Element, Refitted, tuple[str, str]]:
    try:
        file = find_urdf(str(arm.urdf))
    except InputError as error:
        raise InputError(f"{error.cause}; name it with --original", error.file) from error
    chain = chain_of(arm)
    with located(file):
        fit = refitted(chain, correction)
    parser = DefusedXMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
    parser.feed(read_bytes(file))
    robot: Element = parser.close()
    joints = {joint.get("name"): joint for joint in robot.findall("joint")}
    for name, move in zip(chain.names, invert(chain.origins) @ fit.chain.origins, strict=True):
        _move_joint(joints[name], move)
    fit = replace(fit, end_T_flange=arm.flange.matrix @ fit.end_T_flange)
    links = link_names(arm)
    assert links is not None
    return robot, fit, links


def _move_joint(joint: Element, move: Array) -> None:
    """`move` is in the chain's frame for this joint, whose z is the joint's axis."""

    def numbers(tag: str, key: str, default: str) -> list[float]:
        element = joint.find(tag)
        return list(map(float, (default if element is None else element.get(key, default)).split()))

    row = numbers("origin", "xyz", "0 0 0") + numbers("origin", "rpy", "0 0 0")
    link_T_joint = make_pose(rotation_with_z(numbers("axis", "xyz", "1 0 0")))
    pose = _RPY.read(np.array([row]))[0] @ link_T_joint @ move @ invert(link_T_joint)
    origin = joint.find("origin")
    (SubElement(joint, "origin") if origin is None else origin).attrib.update(_origin(pose))


def _ur_chain(origins: Array, correction: LinkCorrection) -> Chain:
    turning = np.zeros(len(JOINTS), dtype=bool)
    return replace(
        correction.reported_chain, origins=origins, last_T_flange=np.eye(4), sliding=turning
    )


def _refitted_ur(own: ArmSettings | None, correction: LinkCorrection) -> Refitted:
    """UR's joint frames are those of its DH table, each slid along its axis by the row's d."""
    for arm in [*filter(None, [own]), *map(arm_settings, arm_names())]:
        twists = [row.alpha for row in arm.dh]
        if arm.convention == "standard" and len(twists) == 6 and np.allclose(twists, _UR_TWISTS):
            slides = make_pose(translation=[(0, 0, row.d) for row in arm.dh])
            frames = chain_of(arm).frames(np.zeros(6))[:-1] @ slides
            origins = np.concatenate([frames[:1], invert(frames[:-1]) @ frames[1:]])
            with suppress(InputError):
                return refitted(_ur_chain(origins, correction), correction)
    raise InputError("the arm is no UR that caltwin knows; give its kinematics file as --original")
