"""Correcting a table of the flange's goals, or of the poses that the robot reported."""

from pathlib import Path

import numpy as np

from caltwin.core.conventions import PoseConvention
from caltwin.core.corrected import region_findings
from caltwin.core.correction.links import LinkCorrection
from caltwin.core.errors import InputError
from caltwin.core.result import Corrected, Finding
from caltwin.core.transforms import pose_distances
from caltwin.core.types import Array
from caltwin.formats.goals import goals_csv, joint_units, pose_columns, read_goals

# Under any arm's repeatability, in metres and radians.
_REACHED = 1e-5
_NOTHING = "The calibration showed no systematic error of the arm, so the correction is zero."


def correct_table(
    corrected: Corrected,
    table: Path,
    convention: PoseConvention,
    joints_table: Path | None = None,
    reported: bool = False,
) -> tuple[str, list[Finding]]:
    """The table to command, as CSV; or if it was `reported`, where the flange really was."""
    correction = corrected.correction
    links = correction if isinstance(correction, LinkCorrection) else None
    of_joints = convention.convention == "joints"
    if of_joints and (joints_table or reported):
        raise InputError("a table of joints takes neither --joints nor --reported; give poses")
    joints: Array | None = None
    units = joint_units(convention, links.sliding) if links else np.ones(0)
    if source := table if of_joints else joints_table:
        if links is None:
            raise InputError("this correction was fitted without joints, so it takes only poses")
        stated = PoseConvention("joints", convention.length, convention.angle)
        rows = read_goals(source, stated, len(units))
        joints = rows.numbers * units
    if links and of_joints and joints is not None:
        poses = links.reported_chain.forward(joints)
    else:
        rows = read_goals(table, convention)
        poses, convention = rows.matrices(), rows.pose_convention
    if joints is not None and len(joints) != len(poses):
        raise InputError(f"has {len(joints)} rows of joints for {len(poses)} poses", joints_table)
    findings = [
        *rows.findings,
        *[Finding("no_correction", _NOTHING, "note")] * (not corrected.significant),
    ]
    if reported:
        columns = pose_columns(convention, corrected.flange_poses(poses, joints))
    else:
        commands, joints = corrected.commands(poses, joints)
        findings += shortfalls(corrected, poses, commands, joints)
        columns = {} if of_joints else pose_columns(convention, commands)
        if joints is not None and source:
            columns |= {f"j{index + 1}": column for index, column in enumerate((joints / units).T)}
    findings += region_findings(corrected, poses, joints)
    return goals_csv(rows.listing.names, columns), findings


def shortfalls(
    corrected: Corrected, goals: Array, commands: Array, joints: Array | None
) -> list[Finding]:
    """Say so where the commands do not bring the flange all the way to its (n, 4, 4) goals."""
    sizes = pose_distances(corrected.flange_poses(commands, joints), goals)
    count, (length, angle) = int((sizes.max(1) > _REACHED).sum()), sizes.max(0)
    message = (
        f"The arm cannot quite reach {count:,} of {len(goals):,} goals, and falls short by up to "
        f"{1e3 * length:.2g} mm and {np.degrees(angle):.2g}°. It has too few joints for them, or "
        "is at a limit or a singularity."
    )
    return [Finding("not_reached", message)] if count else []
