"""Any arm: its user jogs it to each stop, and types or pastes the pose from its pendant."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from caltwin.core.chain import Chain
from caltwin.core.conventions import WIDTHS, PoseConvention
from caltwin.core.errors import DeviceError, InputError, unknown_choice
from caltwin.core.settings import Settings
from caltwin.core.transforms import pose_distances
from caltwin.core.types import Array
from caltwin.core.units import ANGLES, LENGTHS
from caltwin.formats.capture.pose_columns import joint_columns
from caltwin.formats.capture.poses import parse_pose
from caltwin.formats.tables.text import text_table
from caltwin.hardware.driven_arm import as_joints
from caltwin.hardware.interfaces import Operator

# Jogging is rough; a wrong unit, convention or tool is usually further off than this.
_NEAR = 0.05, math.radians(10)
_UNCHANGED = 1e-3
_MATRIX_LINES = 4


class StopSkippedError(DeviceError):
    """The user chose not to jog the arm to a stop."""


class ManualSettings(Settings):
    convention: str
    length: str
    angle: str


class ManualArm:
    def __init__(self, settings: ManualSettings, chain: Chain, operator: Operator) -> None:
        choices = {"convention": [*WIDTHS, "joints"], "length": [*LENGTHS], "angle": [*ANGLES]}
        for key, allowed in choices.items():
            if getattr(settings, key) not in allowed:
                raise unknown_choice(f"devices.arm.{key}", getattr(settings, key), allowed)
        self.knows_joints = settings.convention == "joints"
        """Otherwise `joints` are only those that were asked for."""
        self._spelling = PoseConvention(settings.convention, settings.length, settings.angle)
        self._units = np.where(chain.sliding, LENGTHS[settings.length], ANGLES[settings.angle])
        self._chain, self._operator = chain, operator
        self._joints, self._pose = chain.home, chain.forward(chain.home)

    def joints(self) -> Array:
        return self._joints.copy()

    def base_T_flange(self) -> Array:
        return self._pose.copy()

    def move_to(self, joints: Array) -> None:
        target = as_joints(joints, len(self._chain))
        planned, spelling = self._chain.forward(target), self._spelling
        self._operator.tell(f"Jog the arm to the joints {_written(target / self._units)}")
        if not self.knows_joints:
            self._operator.tell(f"or its flange to {_written(spelling.write(planned[None])[0])}")
        while True:
            text = self._ask()
            try:
                typed, pose = self._parse(text, target)
            except InputError as error:
                self._operator.tell(f"Try again: {error.cause}")
                continue
            if self._is_believable(pose, planned):
                self._joints, self._pose = typed, pose
                return

    def stop(self) -> None:
        """Only its user moves this arm."""

    def close(self) -> None:
        """Nothing is held."""

    def _ask(self) -> str:
        spelling = self._spelling
        what = "joints" if self.knows_joints else f"flange pose as {spelling.convention}"
        text = self._operator.ask(
            f"Its {what}, in {spelling.length} and {spelling.angle}, or skip: "
        )
        if text.strip().lower() == "skip":
            raise StopSkippedError("left out at your wish")
        if spelling.convention == "matrix" and len(text.replace(",", " ").split()) <= 6:
            rows = (self._operator.ask(f"Row {row + 1} of 4: ") for row in range(1, _MATRIX_LINES))
            text = "\n".join([text, *rows])
        return text

    def _parse(self, text: str, target: Array) -> tuple[Array, Array]:
        if not self.knows_joints:
            return target, parse_pose(text, self._spelling)
        table = text_table(text, Path("joints"))
        rows = table.numbers(joint_columns(table, len(self._chain), ()))
        if len(rows) != 1 or not np.isfinite(rows).all():
            raise InputError(f"expected {len(self._chain)} numbers")
        typed = rows[0] * self._units
        return typed, self._chain.forward(typed)

    def _is_believable(self, pose: Array, planned: Array) -> bool:
        distance, angle = pose_distances(pose, planned)
        if np.array_equal(pose, self._pose) and np.abs(planned - pose).max() > _UNCHANGED:
            doubt = "That is the last stop's pose again."
        elif distance > _NEAR[0] or angle > _NEAR[1]:
            doubt = (
                f"That is {distance * 1e3:.0f} mm and {math.degrees(angle):.0f}° from the planned "
                "pose; check its units and convention, and that no tool offset is active."
            )
        else:
            return True
        return self._operator.ask(f"{doubt} Keep it? [y/N] ").strip().lower() in ("y", "yes")


def _written(numbers: Iterable[float]) -> str:
    return ", ".join(f"{number + 0.0:.6g}" for number in np.round(list(numbers), 6))
