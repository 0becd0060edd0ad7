"""Noticing a sensor that has frozen, and so pairs an old reading with a new pose."""

import hashlib
from typing import NamedTuple

import numpy as np

from caltwin.core.readings import Corners, LaserView, Reading, StripeCentres
from caltwin.core.transforms import pose_distances
from caltwin.core.types import Array

# An arm that comes back to a pose is far nearer than this, in metres and radians.
_ELSEWHERE = 0.002, np.radians(0.2)
# Noise moves corners by a few tenths of a pixel. The motion below moves them by many pixels.
_SAME_CORNERS = 0.5
_FAR = 0.02, np.radians(3)
REPEATS = "the sensor repeats its reading"
_EARLIER = f"{REPEATS} from an earlier pose"


class _Seen(NamedTuple):
    base_T_flange: Array
    marks: frozenset[bytes]
    corners: Corners | None


class FrozenCheck:
    """An image, a profile or a pose never recurs to the last bit, so each is compared with all
    before it. A range has so few digits that it can, so it is compared with the last alone.
    """

    def __init__(self) -> None:
        self._seen: list[_Seen] = []
        self._last_ranges: tuple[Array, Array] | None = None

    def remember(self, base_T_flange: Array, reading: Reading, features: Reading = None) -> None:
        if _is_ranges(reading):
            self._last_ranges = base_T_flange, np.array(reading)
        else:
            self._seen.append(_Seen(base_T_flange, _marks(reading), _corners(features)))

    def fault_in(self, base_T_flange: Array, reading: Reading, features: Reading) -> str | None:
        """Why this reading, in which `features` were found, cannot be a new one."""
        if _is_ranges(reading):
            if self._last_ranges is None:
                return None
            before, last = self._last_ranges
            same = np.array_equal(reading, last) or (np.asarray(reading) == last[-1]).all()
            return _EARLIER if same and _apart(base_T_flange, before, _ELSEWHERE) else None
        marks, corners = _marks(reading), _corners(features)
        for seen in self._seen:
            if marks & seen.marks and _apart(base_T_flange, seen.base_T_flange, _ELSEWHERE):
                return _EARLIER
        # A frozen picture may come through a frame grabber or an encoder, which adds fresh noise.
        for seen in self._seen[-1:]:
            if _same(corners, seen.corners) and _apart(base_T_flange, seen.base_T_flange, _FAR):
                return f"{_EARLIER}: the board is at the same pixels"
        if isinstance(reading, LaserView) and _is_stuck(reading):
            return f"{REPEATS} at every voltage of the mirror"
        return None


def _is_ranges(reading: Reading) -> bool:
    return isinstance(reading, list | np.ndarray) and np.ndim(reading) == 1


def _digest(*parts: Reading) -> bytes:
    arrays = (part.pixels if isinstance(part, Corners | StripeCentres) else part for part in parts)
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).tobytes())
    return digest.digest()


_NOTHING = _digest()


def _marks(reading: Reading) -> frozenset[bytes]:
    """One laser image may be all black more than once, so a sweep's count together."""
    if isinstance(reading, LaserView):
        return frozenset({_digest(reading.board), _digest(*reading.stripes)} - {_NOTHING})
    return frozenset({_digest(reading)} - {_NOTHING})


def _is_stuck(view: LaserView) -> bool:
    digests = {_digest(stripe) for stripe in view.stripes}
    return len(set(view.voltages)) > 1 and len(digests) == 1 and digests != {_NOTHING}


def _corners(features: Reading) -> Corners | None:
    board = features.board if isinstance(features, LaserView) else features
    return board if isinstance(board, Corners) and len(board.pixels) else None


def _same(one: Corners | None, other: Corners | None) -> bool:
    if one is None or other is None or not np.array_equal(one.points, other.points):
        return False
    return bool(np.sqrt(np.mean((one.pixels - other.pixels) ** 2)) < _SAME_CORNERS)


def _apart(one: Array, other: Array, limits: tuple[float, float]) -> bool:
    return bool((pose_distances(one, other) > limits).any())
