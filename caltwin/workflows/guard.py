"""An arm that makes no move which the twin has not rehearsed and its user has not agreed to."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from caltwin.core.errors import CaltwinError, DeviceError, InputError
from caltwin.core.types import Array
from caltwin.hardware.driven_arm import DrivenArm, as_joints
from caltwin.hardware.interfaces import Arm, Operator
from caltwin.sim.scene.paths import find_path, path_fault
from caltwin.sim.scene.scene import Scene
from caltwin.workflows.identity import require_same_model
from caltwin.workflows.travel import in_units, joint_value, long_turns, travel_of, travel_table

# How far a turning and a sliding joint may be from where the last move left it.
_DISPLACED = math.radians(0.5), 0.002


class GuardedArm:
    """Without an `operator`, nobody is asked, since the arm is the twin's.

    With `ask` false they have agreed beforehand, and are asked only about a turn of over 180°.
    """

    def __init__(
        self, arm: Arm, scene: Scene, operator: Operator | None, *, ask: bool = True
    ) -> None:
        self.has_moved = False
        self._arm, self._scene, self._operator, self._ask = arm, scene, operator, ask
        self._sliding = scene.robot.chain.sliding
        self._agreed = False
        self._ways: Sequence[Array] = ()
        self._expected = arm.joints()
        if len(self._expected) != len(scene.robot.chain):
            raise InputError(
                f"the arm has {len(self._expected)} joints, but the cell's has "
                f"{len(scene.robot.chain)}"
            )
        if isinstance(arm, DrivenArm):
            arm.require_ready()
        if fault := path_fault(scene, self._expected[None]):
            raise InputError(
                f"the arm stands at {self._written(self._expected)}, where in the twin {fault}. "
                "Jog it clear, or correct the cell's config"
            )

    def rehearse(self, paths: Sequence[Array], stops: Sequence[int]) -> list[Array]:
        """The waypoints to each of `stops` from where the arm stands, checked in the twin.

        A planned path serves where its stop follows the one before; other ways are found here.
        """
        here, last, ways = self._expected, None, []
        for stop in stops:
            way = paths[stop]
            planned = last == stop - 1
            fault = path_fault(self._scene, np.vstack([here, way]) if planned else way[-1:])
            if fault:
                raise InputError(f"the rehearsal failed: on the way to stop {stop}, {fault}")
            if not planned:
                way = find_path(self._scene, here, way[-1], np.random.default_rng(0))
            ways.append(way)
            here, last = way[-1], stop
        self._ways = ways
        return ways

    def describe(self, ways: Sequence[Array]) -> str:
        waypoints = np.vstack([self._expected, *ways])
        turns = np.abs(np.diff(waypoints, axis=0)).max(1)
        lines = [
            f"Rehearsed {len(turns)} moves to {len(ways)} stops from "
            f"{self._written(self._expected)}: all are within the joints' limits, and clear of "
            f"what the twin knows. The first stop is at {self._written(ways[0][-1])}."
        ]
        if isinstance(self._arm, DrivenArm):
            motion = self._arm.motion
            seconds = turns / motion.speed + motion.speed / motion.acceleration + motion.settle
            lines[0] += f" Moving takes about {seconds.sum() / 60:.1f} min."
        first = np.vstack([self._expected, ways[0]])
        lines += ["On the way to it:", travel_table(first, self._sliding)]
        if len(ways) > 1:
            later = [np.vstack([before[-1], way]) for before, way in pairwise(ways)]
            longest = np.max([travel_of(way) for way in later], axis=0)
            lines.append(f"From one stop to the next, they travel up to {self._written(longest)}.")
        if turning := long_turns(first, self._sliding):
            lines.append(
                f"On the way to the first stop, {' and '.join(turning)}. That can wind up a cable. "
                "To avoid it, jog the arm nearer to the first stop."
            )
        return "\n".join(lines)

    def check(self) -> None:
        """Every check on the arm itself that needs no motion. It may take control of the arm."""
        self._require_in_place()
        require_same_model(self._scene.robot.chain, self._expected, self._arm.base_T_flange())
        if isinstance(self._arm, DrivenArm) and self._ways:
            self._arm.require_allowed(np.vstack(self._ways))

    def require_idle(self) -> None:
        if isinstance(self._arm, DrivenArm) and self._arm.is_busy():
            raise DeviceError(
                "the arm has a program running or paused, which checking its model and its safety "
                "limits would end. Stop that program at the pendant, and rehearse again"
            )

    def agree(self) -> None:
        """Ask before the first move, and check that this is the arm that was rehearsed."""
        first = np.vstack([self._expected, *self._ways[:1]])
        if turning := long_turns(first, self._sliding):
            self._require_yes(
                f"First {' and '.join(turning)}, which is over half a turn. "
                "Type yes if the cables allow that: "
            )
        if self._ask:
            speed = ""
            if isinstance(self._arm, DrivenArm):
                speed = f", at up to {math.degrees(self._arm.motion.speed):g}°/s"
            self._require_yes(
                f"The arm will move{speed}. The twin knows only what its config lists: clear the "
                "cell, and keep the emergency stop in reach. Type yes to start: "
            )
        self.check()
        self._agreed = True

    def move_to(self, joints: Array) -> None:
        if not self._agreed:
            self.agree()
        self._require_in_place()
        target = as_joints(joints, len(self._expected))
        if fault := path_fault(self._scene, np.array([self._expected, target])):
            raise DeviceError(
                f"a move to {self._written(target)} was refused: in the twin, {fault}"
            )
        self.has_moved = True
        self._arm.move_to(target)
        self._expected = target

    def joints(self) -> Array:
        return self._arm.joints()

    def base_T_flange(self) -> Array:
        return self._arm.base_T_flange()

    def stop(self) -> None:
        self._arm.stop()

    def close(self) -> None:
        self._arm.close()

    def _require_yes(self, question: str) -> None:
        if self._operator is not None and self._operator.ask(question).strip().lower() != "yes":
            raise CaltwinError("not started, since the answer was not yes")

    def _require_in_place(self) -> None:
        off = np.abs(self._arm.joints() - self._expected)
        shares = off / np.where(self._sliding, _DISPLACED[1], _DISPLACED[0])
        if not shares.max() <= 1:
            worst = shares.argmax()
            raise DeviceError(
                f"joint {worst + 1} is {joint_value(off[worst], self._sliding[worst])} from where "
                "the rehearsal has it; something else has moved the arm"
            )

    def _written(self, joints: Array) -> str:
        return in_units(joints, self._sliding)
