"""A twin of a real cell, made from a capture and its result."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from caltwin.core.arms import arm_config, load_arm, self_contained
from caltwin.core.capture import Capture
from caltwin.core.chain import Chain
from caltwin.core.conventions import PoseConvention
from caltwin.core.correction.links import LinkCorrection
from caltwin.core.errors import InputError
from caltwin.core.links import SAME_FRAME
from caltwin.core.plan import Plan
from caltwin.core.result import Result
from caltwin.core.settings import Placement
from caltwin.core.targets import Plane
from caltwin.core.transforms import invert, pose_error
from caltwin.core.types import Array
from caltwin.formats.capture.reader import load_capture
from caltwin.formats.plans import load_plan
from caltwin.formats.results import as_result
from caltwin.sim.cell import Cell, read_cell
from caltwin.sim.config import with_overrides
from caltwin.sim.parts import Recording, metres, radians
from caltwin.sim.twin import Twin
from caltwin.workflows.planning.guess import rough_cell

_LENGTHS = ("arm_translation", "link_length", "smooth_translation", "board_bow", "profile_warp")
_ANGLES = ("arm_rotation", "link_angle", "smooth_rotation", "joint_angle", "ripple")
_SHARES = ("board_scale", "board_stretch")
_OF_JOINTS = ("link_length", "link_angle", "joint_angle", "ripple", "joint_sag")
_CHOOSING_VIEWS = ("views", "sampler", "random_mount", "rig", "arm", "safe_stops")

_TURNS = [(0, 90), (-90, -90), (90,), (), (-90,), (90,), ()]
_FREE_FLANGE = {
    "name": "free flange",
    "dh": [{"sliding": True, "limits": ["-1000 m", "1000 m"]}] * 3
    + [{"limits": ["-360 deg", "360 deg"]}] * 3,
    "origins": [{"rpy": [f"{angle} deg" for angle in (*rpy, 0, 0, 0)[:3]]} for rpy in _TURNS],
}
"""For a capture without joints: an arm whose six joints are x, y, z and the angles of Rz Ry Rz."""


def twin_of(
    capture: Capture | str | PathLike[str],
    result: Result | str | PathLike[str],
    *,
    plan: Plan | str | PathLike[str] | None = None,
    seed: int | None = None,
    overrides: Iterable[str] = (),
) -> Twin:
    """Build a twin of the cell in which a capture was taken.

    The twin has the capture's arm, target and lens, placed where the result found them. Its errors
    are drawn anew, at the levels that the result estimated, so each seed is another cell that is
    as good as yours. A capture says nothing of the room, so nothing in this twin collides or hides
    the target: do not plan motion with it.

    Args:
        capture: The views, or their folder.
        result: Their result, or the file or folder that holds it.
        plan: A plan, or its file, whose stops the twin visits. By default it visits the capture's
            own poses, without those that the result left out.
        seed: Decides every error. It is 0 unless set.
        overrides: Changes to the twin's config, as in `["noise.pixel=0.1"]`.

    Returns:
        The twin. Its `collect()` gives the simulated capture, and `truth()` the truth.

    Raises:
        CaltwinError: The result is undetermined or is not of this capture, the capture has no
            robot poses, or the plan is for another arm.
    """
    capture = capture if isinstance(capture, Capture) else load_capture(capture)
    result = as_result(result)
    overrides = _checked(overrides)
    if result.status == "undetermined":
        raise InputError("the result is undetermined, so it does not say where anything is")
    if capture.base_T_flange is None:
        raise InputError("a twin needs the robot's poses, and this capture has none")
    rows = _rows(capture, result, len(capture.base_T_flange))
    poses, joints = capture.base_T_flange[rows], capture.joints
    joints = None if joints is None else joints[rows]
    arm = _arm_with_joints(capture, result, poses, joints)

    # The table is the only solid of a base plate, and this twin has none.
    plate = ["target=plane"] if isinstance(capture.target, Plane) else []
    rough = rough_cell(None, plate, result, replace(capture, arm=None))
    config = _matched(rough, capture if capture.times else capture.select(rows), result, poses, arm)
    changed = with_overrides(config, overrides)
    cell = read_cell(changed if seed is None else {**changed, "seed": seed})
    if plan is not None:
        plan = plan if isinstance(plan, Plan) else load_plan(plan)
        joints, poses = plan.stops, load_arm(plan.config["arm"]).forward(plan.stops)
    if joints is None or arm is None:
        joints = PoseConvention("zyz").write(poses)
    if joints.shape[1] != len(cell.chain) or not cell.chain.within_limits(joints).all():
        raise InputError("the plan is for another arm: the capture's cannot take its stops")
    return Twin(replace(cell, given_stops=joints))


def _checked(overrides: Iterable[str]) -> list[str]:
    texts = [overrides] if isinstance(overrides, str) else list(overrides)
    for text in texts:
        if (key := text.lstrip("+~").partition("=")[0]).split(".")[0] in (*_CHOOSING_VIEWS, "plan"):
            raise InputError(
                f"{key} cannot be set: the capture, or a plan, gives the arm and views"
            )
    return texts


def _rows(capture: Capture, result: Result, count: int) -> list[int]:
    """Of the robot's poses. From a stream, as many as the result used, evenly spaced."""
    if capture.times is not None:
        used = sum(view.used for view in result.views) or count
        return sorted(set(np.linspace(0, count - 1, used).astype(int).tolist()))
    unused = {view.name for view in result.views if not view.used}
    if result.views and not {view.name for view in result.views} & set(capture.names):
        raise InputError("the result is not of this capture: they have no view in common")
    return [row for row, name in enumerate(capture.names) if name not in unused]


def _arm_with_joints(
    capture: Capture, result: Result, poses: Array, joints: Array | None
) -> dict[str, Any] | None:
    """The config of an arm that reports these poses at these joints, if one is known."""
    if capture.arm is None or joints is None or "smooth_translation" in result.noise:
        return None
    chain = load_arm(capture.arm)
    gaps = np.abs(pose_error(chain.forward(joints), poses)).reshape(-1, 2, 3).max((0, 2))
    if gaps.max() < 1e-6 and chain.within_limits(joints).all():
        return self_contained(
            arm_config(capture.arm) if isinstance(capture.arm, str) else capture.arm
        )
    if result.corrected and isinstance(result.corrected.correction, LinkCorrection):
        return _config_of(result.corrected.correction.reported_chain, joints)
    return _config_of(chain, joints) if (gaps < SAME_FRAME).all() else None


def _config_of(chain: Chain, joints: Array) -> dict[str, Any]:
    """With limits that take in what the real arm did."""
    everywhere = np.vstack([chain.limits.T, joints])
    limits = np.column_stack([everywhere.min(0), everywhere.max(0)])
    rows = [
        {"sliding": sliding, "limits": list(map(metres if sliding else radians, ends))}
        for sliding, ends in zip(chain.sliding.tolist(), limits, strict=True)
    ]
    links = (*chain.origins, chain.last_T_flange)
    return {"name": "fitted", "dh": rows, "origins": [Placement.of(t).written() for t in links]}


def _matched(
    cell: Cell, capture: Capture, result: Result, poses: Array, arm: Mapping[str, Any] | None
) -> dict[str, Any]:
    carriers = poses if cell.in_hand else invert(poses)
    sensor_T_target = invert(carriers @ cell.sensor_pose) @ cell.target_pose
    recording = Recording(capture, result, sensor_T_target)
    target = {**cell.config["target"], **cell.target.matching(recording)}
    sensor, noise = cell.sensor.matching(recording, cell.target.model_validate(target))
    return {
        **cell.config,
        "arm": arm or _FREE_FLANGE,
        "sensor": {**cell.config["sensor"], **sensor},
        "target": target,
        "noise": _arm_levels(result.noise, load_arm(arm) if arm else None) | noise,
        "bare": True,
        "report_joints": arm is not None,
        "table": None,
        "tool": None,
    }


def _arm_levels(levels: Mapping[str, float], chain: Chain | None) -> dict[str, Any]:
    """A result's levels, as keys of `noise`."""
    known = {name: level for name, level in levels.items() if np.isfinite(level)}
    keys: dict[str, Any] = {name: metres(known[name]) for name in _LENGTHS if name in known}
    keys |= {name: radians(known[name]) for name in _ANGLES if name in known}
    keys |= {name: float(known[name]) for name in _SHARES if name in known}
    if chain is None:
        if any(known.get(name) for name in _OF_JOINTS):
            raise InputError(
                "the result was fitted with an arm and joints, which this capture lacks"
            )
    elif "sag" in known:
        # A result's sag is per metre of lever. Stretched out, an arm's weight acts half way along.
        keys["joint_sag"] = radians(
            known["sag"] * np.linalg.norm(chain.origins[1:, :3, 3], axis=1).sum() / 2
        )
    return keys


def plan_among(overrides: Iterable[str]) -> tuple[Path | None, list[str]]:
    """The file of a `plan=FILE` override, and the other overrides."""
    texts = list(overrides)
    files = [Path(text.removeprefix("plan=")) for text in texts if text.startswith("plan=")]
    return files[-1] if files else None, [text for text in texts if not text.startswith("plan=")]
