"""Simulated captures with poor motion, and the mistakes that users make in describing them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

import caltwin
from caltwin import Capture, Result
from caltwin.calibration.sensors.registry import kind_of
from caltwin.calibration.targets.registry import target_kind
from caltwin.core.capture import PoseNumbers, Source
from caltwin.core.conventions import WIDTHS, PoseConvention
from caltwin.core.transforms import invert, make_pose, pose_from_vector, unit

RIGS = {
    "checkerboard": ("checkerboard", ["sensor.known_intrinsics=true"]),
    "charuco": ("checkerboard", ["target=charuco", "sensor.known_intrinsics=false"]),
    "dots": ("checkerboard", ["target=dots", "sensor.known_intrinsics=true"]),
    "tracker": ("checkerboard", ["sensor=tracker"]),
    "cylinder": ("cylinder", ["views=24", "sensor.rays=800"]),
    "sphere": ("cylinder", ["views=24", "sensor.rays=800", "target=sphere"]),
    "plane": ("cylinder", ["views=30", "sensor.rays=800", "target=plane"]),
    "rangefinder": ("rangefinder", ["arm=ur5", "views=40"]),
    "stripe": ("checkerboard", ["sensor=stripe"]),
    "galvo": ("galvo", []),
}
# Those that the twin can also set up with the sensor beside the arm.
_EITHER_MOUNT = {"checkerboard", "charuco", "dots", "tracker", "cylinder", "sphere", "plane"}
MOTIONS = ("few views", "few tilts", "repeats")
_SPELLINGS = ("rpy", "kuka_abc", "zyz", "moving_xyz", "rotvec", "quat_xyzw", "quat_wxyz")


def simulated(rig: str, seed: int, motion: str | None = None) -> tuple[Capture, Result]:
    """A third have the sensor beside the arm, and half come without their joints."""
    name, overrides = RIGS[rig]
    fixed = ["mount=eye_to_hand"] * (rig in _EITHER_MOUNT and seed % 3 == 2)
    twin = caltwin.Twin(name, seed, ["noise=realistic", "random_mount=true", *overrides, *fixed])
    rng, stops = np.random.default_rng([seed, 1]), twin.stops
    if motion == "few views":
        stops = stops[: max(3, round(rng.uniform(0.15, 0.45) * len(stops)))]
    elif motion == "repeats":
        few = stops[: max(3, round(rng.uniform(0.15, 0.6) * len(stops)))]
        home_between = np.insert(few, range(1, len(few)), few[0], axis=0)
        stops = home_between if rng.random() < 0.5 else few.repeat(3, axis=0)
    elif motion == "few tilts":
        stops = _slid(twin, stops[: rng.integers(2, 8)], rng)
    capture = twin.collect(stops)
    return capture if seed % 2 else replace(capture, joints=None, arm=None), twin.truth()


def _slid(twin: caltwin.Twin, stops: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Four stops at each orientation, a few millimetres apart, or centimetres along a plate."""
    goals = twin.cell.chain.forward(stops).repeat(4, axis=0)
    shifts = rng.uniform(-0.006, 0.006, (len(goals), 3))
    if isinstance(twin.cell.empty_capture().target, caltwin.Plane) and twin.cell.in_hand:
        shifts = shifts * (6, 6, rng.choice([0, 2])) @ twin.cell.target_pose[:3, :3].T
    goals[:, :3, 3] += shifts
    joints, reached = twin.cell.chain.inverse(goals, stops.repeat(4, axis=0))
    return joints[reached]


@dataclass
class Draft:
    """A capture on its way through a user's files: how it was written, and how it is described."""

    capture: Capture
    written: PoseConvention
    misstated: dict = field(default_factory=dict)
    data_length: str = "mm"

    def read(self) -> Capture:
        numbers = self.written.write(self.capture.base_T_flange)
        stated = replace(self.written, **self.misstated)
        poses = PoseNumbers(numbers, stated)
        source = Source(Path("capture.yaml"), poses=poses, data_length=self.data_length)
        return replace(self.capture, base_T_flange=stated.read(numbers), _source=source)

    def set_poses(self, poses: np.ndarray) -> None:
        self.capture = replace(self.capture, base_T_flange=poses)

    def pair(self, views: list[int], rows: list[int]) -> None:
        poses, joints = self.capture.base_T_flange[rows], self.capture.joints
        joints = None if joints is None else joints[rows]
        self.capture = replace(self.capture.select(views), base_T_flange=poses, joints=joints)


def _convention(draft: Draft, rng: np.random.Generator) -> None:
    own = draft.written.convention
    others = [name for name in _SPELLINGS if name != own and WIDTHS[name] == WIDTHS[own]]
    draft.misstated["convention"] = str(rng.choice(others))


def _angle_unit(draft: Draft, rng: np.random.Generator) -> None:
    draft.misstated["angle"] = {"rad": "deg", "deg": "rad"}[draft.written.angle]


def _angles_first(draft: Draft, rng: np.random.Generator) -> None:
    draft.written = replace(draft.written, rotation_first=True)
    draft.misstated["rotation_first"] = False


def _robot_unit(draft: Draft, rng: np.random.Generator) -> None:
    draft.misstated["length"] = {"m": "mm", "mm": "m"}[draft.written.length]


def _data_unit(draft: Draft, rng: np.random.Generator) -> None:
    draft.data_length, factor = [("m", 1e3), ("mm", 1e-3)][rng.integers(2)]
    draft.capture = kind_of(draft.capture.sensor).rescaled(draft.capture, factor)


def _size(draft: Draft, rng: np.random.Generator) -> None:
    """From 1% to threefold off, either way, evenly on a log scale."""
    factor = (1 + 10 ** rng.uniform(-2, 0.3)) ** rng.choice([-1, 1])
    capture, kind = draft.capture, target_kind(draft.capture.target)
    if kind.size == "diameter":
        target = replace(capture.target, diameter=capture.target.diameter * factor)
        draft.capture = replace(capture, target=target)
    else:
        draft.capture = kind_of(capture.sensor).rescaled(capture, factor)


def _shift(draft: Draft, rng: np.random.Generator) -> None:
    """One list lacks its first entry or one midway, and the other its last."""
    count = len(draft.capture)
    lost = int(rng.integers(count - 1)) if rng.random() < 0.5 else 0
    lists = [[i for i in range(count) if i != lost], list(range(count - 1))]
    draft.pair(*(lists if rng.random() < 0.5 else lists[::-1]))


def _stale_pose(draft: Draft, rng: np.random.Generator) -> None:
    views = list(range(len(draft.capture)))
    stale = rng.integers(1, len(views))
    draft.pair(views, [view - (view == stale) for view in views])


def _bad_views(draft: Draft, rng: np.random.Generator) -> None:
    """Up to a seventh of the poses are each 5 to 20 mm and 1 to 5 degrees off."""
    poses = draft.capture.base_T_flange.copy()
    views = rng.choice(len(poses), rng.integers(1, max(len(poses) // 7, 1) + 1), replace=False)
    sizes = rng.uniform((0.005, np.radians(1)), (0.02, np.radians(5)), (len(views), 2))
    moves = unit(rng.normal(size=(len(views), 2, 3))) * sizes[:, :, None]
    poses[views] = poses[views] @ pose_from_vector(moves.reshape(-1, 6))
    draft.set_poses(poses)


def _transposed(draft: Draft, rng: np.random.Generator) -> None:
    poses = draft.capture.base_T_flange
    draft.set_poses(make_pose(poses[:, :3, :3].swapaxes(1, 2), poses[:, :3, 3]))


def _mount(draft: Draft, rng: np.random.Generator) -> None:
    """The wrong mount or inverted poses. Both at once would leave a sound capture."""
    if rng.random() < 0.5:
        draft.set_poses(invert(draft.capture.base_T_flange))
    else:
        other = "eye_to_hand" if draft.capture.mount == "eye_in_hand" else "eye_in_hand"
        draft.capture = replace(draft.capture, mount=other)


MISTAKES: dict[str, Callable[[Draft, np.random.Generator], None]] = {
    "bad views": _bad_views,
    "stale pose": _stale_pose,
    "shift": _shift,
    "mount": _mount,
    "transposed": _transposed,
    "size": _size,
    "data unit": _data_unit,
    "robot unit": _robot_unit,
    "convention": _convention,
    "angle unit": _angle_unit,
    "angles first": _angles_first,
}
"""In the order in which they are made."""
UNREPAIRABLE = {"mount"}
"""Two causes give its equations, with different answers."""


def drawn_mistakes(capture: Capture, count: int, rng: np.random.Generator) -> list[str]:
    has_size = not isinstance(capture.target, caltwin.Plane)
    possible = [name for name in MISTAKES if name != "size" or has_size]
    return [possible[i] for i in sorted(rng.choice(len(possible), count, replace=False))]


def spoiled(capture: Capture, mistakes: list[str], rng: np.random.Generator) -> Capture:
    """Written in some maker's convention, and read back with these mistakes."""
    needs_angles = {"angle unit", "angles first"} & set(mistakes)
    convention = str(rng.choice(_SPELLINGS[:5] if needs_angles else _SPELLINGS))
    length, angle = str(rng.choice(["m", "mm"])), str(rng.choice(["rad", "deg"]))
    draft = Draft(capture, PoseConvention(convention, length, angle))
    for name in mistakes:
        MISTAKES[name](draft, rng)
    return draft.read()
