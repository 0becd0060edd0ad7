"""Findings about motion that leaves the answer free, or barely holds it."""

import numpy as np

from caltwin.calibration.diagnosis.quality import repeated_poses
from caltwin.calibration.diagnosis.rivals import distinct_views
from caltwin.calibration.engine.fit import Fit
from caltwin.calibration.engine.observability import (
    Direction,
    free_directions,
    sole_supports,
    unturned_axes,
    weak_directions,
)
from caltwin.calibration.limited.motion import LEAST_TURN
from caltwin.calibration.problem import Problem
from caltwin.calibration.wording import axis_name, listed, millimetres
from caltwin.core.digits import SIGMAS_95
from caltwin.core.result import Finding
from caltwin.core.transforms import pose_error, rotation_with_z
from caltwin.core.types import Mount

# One of four views drawn at random widens an error bar so many times in about one case of 100.
_ALONE = 100.0


def motion_findings(problem: Problem, fit: Fit) -> list[Finding]:
    """For a fit that describes its data well."""
    mount, advice = problem.capture.mount, problem.model.advice if problem.model else ""
    free = free_directions(fit)
    if not fit.model.target_is_known:
        free = max(free, _unturned(problem), key=len)
    if free:
        return [_unobservable("The motion does not", free, mount, advice)]
    if findings := too_few_distinct(problem, fit):
        return findings
    if fit.rival is not None:
        return [_tie(fit, fit.rival, advice)]
    unchecked = _unchecked(problem, fit, advice)
    weak = weak_directions(fit, real_arm=problem.capture.arm_error != "random")
    if not weak or any(finding.severity == "undetermined" for finding in unchecked):
        return unchecked
    worst = weak[0]
    interval = SIGMAS_95 * worst.sigma
    if fit.full_covariance is not None:
        axis = np.roll(np.append(worst.axis, np.zeros(3)), 3 * worst.is_rotation)
        interval = SIGMAS_95 * np.sqrt(axis @ np.asarray(fit.sensor.covariance) @ axis)
    size = f"{np.degrees(interval):.2g}°" if worst.is_rotation else millimetres(interval)
    message = (
        f"The motion barely determines {_named([worst], mount)}: to ±{size} at 95%. "
        f"{_remedy([worst], mount)} {advice}"
    )
    return [Finding("weak_motion", message.strip()), *unchecked]


def too_few_distinct(problem: Problem, fit: Fit) -> list[Finding]:
    needed = fit.model.fewest_views
    count = distinct_views(problem, fit, needed)
    if count >= needed or problem.model is None:
        return []
    message = (
        f"Too few distinct views: the {fit.used.sum()} views show the target in only {count} "
        f"different ways, where at least {needed} are needed, so distant answers can fit them "
        f"equally well. {problem.model.advice or _remedy([], problem.capture.mount)}"
    )
    return [Finding("unobservable", message, "undetermined")]


def missing_motion(problem: Problem) -> list[Finding]:
    """What the robot's poses alone show, for when there is no trustworthy fit to ask."""
    count, model, mount = len(problem.built.usable), problem.built.model, problem.capture.mount
    free = _unturned(problem)
    if model is None or count < model.fewest_views:
        needed = f"at least {model.fewest_views}" if model else "more"
        lead = f"Too few views: {count} usable, where {needed} are needed. They do not"
        return [_unobservable(lead, free, mount, model.advice if model else "")]
    findings = [_unobservable("The motion does not", free, mount, model.advice)] if free else []
    if not findings and problem.distinct_poses < model.fewest_views:
        message = (
            f"Too few distinct poses: the {count} views hold only {problem.distinct_poses}, "
            f"where at least {model.fewest_views} are needed. Add views at other orientations."
        )
        findings.append(Finding("unobservable", message, "undetermined"))
    if repeated_poses(problem.base_T_flange)[1:].all():
        message = "The robot's pose never updated: it is the same in every view."
        findings.append(Finding("pairing", message))
    return findings


def _unturned(problem: Problem) -> list[Direction]:
    """Without those that the arm cannot turn, which are judged by what the user states."""
    if problem.free_shifts:
        return []
    poses = problem.fixture_T_carrier
    axes = unturned_axes(poses, LEAST_TURN) if len(poses) else np.eye(3)
    return [Direction(False, axis, np.inf) for axis in axes]


def _unobservable(lead: str, free: list[Direction], mount: Mount, advice: str) -> Finding:
    what = _named(free, mount) if free else "the sensor's position or rotation in any direction"
    message = f"{lead} determine {what}. {_remedy(free, mount)} {advice}"
    return Finding("unobservable", message.strip(), "undetermined")


def _frame(mount: Mount) -> str:
    return "flange" if mount == "eye_in_hand" else "base"


def _named(directions: list[Direction], mount: Mount) -> str:
    parts = []
    for is_rotation, phrase in [(False, "translation along"), (True, "rotation about")]:
        axes = [axis_name(d.axis) for d in directions if d.is_rotation == is_rotation]
        if axes:
            parts.append(f"{phrase} {' and '.join(axes) if len(axes) < 3 else 'x, y and z'}")
    return f"the sensor's {', nor its '.join(parts)} in the {_frame(mount)} frame"


def _remedy(directions: list[Direction], mount: Mount) -> str:
    shifts = [direction.axis for direction in directions if not direction.is_rotation]
    if len(shifts) == 1:
        first, second, _ = map(axis_name, rotation_with_z(shifts[0]).T)
        return (
            f"Add views that rotate the flange by 20° or more about the {_frame(mount)}'s "
            f"{first} and {second}."
        )
    if shifts or not directions:
        return "Add views that rotate the flange by 20° or more about two different axes."
    return "Add views that see the target near and far, at both edges of the field, and tilted."


def _unchecked(problem: Problem, fit: Fit, advice: str) -> list[Finding]:
    """With the fewest views possible each is needed, and that is only a warning."""
    sole, mount = sole_supports(fit), problem.capture.mount
    if not sole:
        return []
    names, directions = tuple(problem.names[s.view] for s in sole), [sole[0].direction]
    enough = fit.model.fewest_views + 2
    stands_apart = 0 < sum(s.widening > _ALONE for s in sole) < fit.used.sum() / 2
    if stands_apart or distinct_views(problem, fit, enough) == enough:
        also = f" The same holds of {listed(names[1:])}." if names[1:] else ""
        message = (
            f"The answer would rest on view {names[0]} alone: no other view determines "
            f"{_named(directions, mount)}, so an error in it could go unseen.{also} "
            f"{_remedy(directions, mount)} {advice}"
        )
        return [Finding("unobservable", message.strip(), "undetermined", names)]
    message = (
        f"The views are too few to check each other: some errors in {listed(names)} would go "
        "unseen. Add more views."
    )
    return [Finding("weak_motion", message, "warning", names)]


def _tie(fit: Fit, rival: Fit, advice: str) -> Finding:
    gap = pose_error(rival.state.carrier_T_sensor, fit.state.carrier_T_sensor)
    shift, turn = np.linalg.norm(gap.reshape(2, 3), axis=1)
    along = f" along {axis_name(gap[:3] / shift)}" if shift > 0 else ""
    message = (
        f"Two solutions fit equally well, {millimetres(shift)}{along} and {np.degrees(turn):.1f}° "
        f"apart. {advice or _remedy([], fit.state.arm.mount)}"
    )
    return Finding("unobservable", message, "undetermined")
