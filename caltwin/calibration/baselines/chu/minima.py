"""Stops at the shortest range, where each spot lies straight under the wrist centre.

`circle-3d` fits the beam to all three coordinates of those points.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from caltwin.calibration.baselines.answers import refusal
from caltwin.calibration.baselines.chu.spread import (
    LEAST_ERROR,
    WEAK,
    inverse_information,
    judged,
    origin_sigma,
    tangent_basis,
    weak,
)
from caltwin.calibration.sensors.rangefinder.readings import Ranges
from caltwin.calibration.sensors.rangefinder.start import plane_of, spot_maps
from caltwin.core.arms import load_arm
from caltwin.core.capture import Capture
from caltwin.core.digits import SIGMAS_95
from caltwin.core.errors import InputError
from caltwin.core.result import Beam, Finding, Result
from caltwin.core.targets import plane_equation
from caltwin.core.transforms import unit
from caltwin.core.types import Array, Mask
from caltwin.core.wrist import wrist_centre

_BASE_PLATE = (np.array([0.0, 0.0, 1.0]), 0.0)
_FEWEST_STOPS = 6
_LEAST_RISE = 1e-3
# Searches that end further from the minimum than this, in radians RMS, did not find it.
_WIDEST_MISS = np.radians(5)
_SAME_STOP = 6  # decimals of a metre


@dataclass(frozen=True, eq=False)
class Minima:
    base_T_flange: Array
    ranges: Array
    feet: Array
    """(n, 3): the points of the plate under the wrist centre, in the base."""
    heights: Array
    centre: Array
    """The wrist centre in the flange frame."""
    seen: Mask
    """Which of the capture's views these are: those with a reading."""

    @classmethod
    def of(cls, capture: Capture) -> "Minima":
        """An unknown plane is taken to be the plate that the base stands on, z = 0."""
        poses = capture.base_T_flange
        if capture.arm is None or poses is None or capture.mount != "eye_in_hand":
            raise InputError(
                "the circle methods need `mount: eye_in_hand`, and an `arm` to find its wrist "
                "centre; `ml` needs neither"
            )
        normal, offset = plane_equation(plane_of(capture)) or _BASE_PLATE
        ranges = Ranges.of(capture.data).without_strays()
        poses, centre = poses[ranges.seen], wrist_centre(load_arm(capture.arm))
        centres = poses[:, :3] @ np.append(centre, 1.0)
        heights = centres @ normal - offset
        feet = centres - np.outer(heights, normal)
        return cls(poses, ranges.means[ranges.seen], feet, np.abs(heights), centre, ranges.seen)

    @cached_property
    def maps(self) -> Array:
        return spot_maps(self.base_T_flange, self.ranges)

    @cached_property
    def points(self) -> Array:
        """The feet in the flange frame, where they all lie on the beam."""
        rotations, positions = self.base_T_flange[:, :3, :3], self.base_T_flange[:, :3, 3]
        return np.asarray(np.einsum("nij,ni->nj", rotations, self.feet - positions))

    @cached_property
    def distinct(self) -> int:
        """Stops that differ only in joint 1 repeat one error, so they count once."""
        return len(np.unique(np.c_[self.points, self.ranges].round(_SAME_STOP), axis=0))

    @cached_property
    def line(self) -> Beam:
        """The least-squares beam through `points`, which has a closed form."""
        along = (self.ranges - self.ranges.mean()) @ (self.points - self.points.mean(0))
        direction = unit(along if along.any() else self.points.mean(0))
        return Beam(self.points.mean(0) - self.ranges.mean() * direction, direction)

    @cached_property
    def misses(self) -> Array:
        """(n, 3): from `line` to `points`."""
        return self.points - self.line.origin - np.outer(self.ranges, self.line.direction)

    @property
    def miss(self) -> float:
        return float(np.sqrt(np.mean(np.sum(self.misses**2, axis=1))))

    @cached_property
    def scatter(self) -> Array:
        """The 3x3 covariance of one stop's miss, grown by the share of stops that are repeats."""
        spare = max(self.distinct - 2, 1)
        return self.misses.T @ self.misses / spare + LEAST_ERROR**2 * np.eye(3)

    def objection(self) -> Finding | None:
        """Why no method that relies on minima can use these stops."""
        if len(self.ranges) < _FEWEST_STOPS:
            message = (
                f"Only {len(self.ranges)} stops have a reading. Take at least {_FEWEST_STOPS}, and "
                "vary joint 2 between them."
            )
            return Finding("unobservable", message, "undetermined")
        if np.std(self.heights) < _LEAST_RISE:
            message = (
                f"The wrist centre is {self.heights.mean() * 1e3:.0f} mm above the plate at every "
                "stop, so every stop is the same measurement, whatever joint 1 does, and any beam "
                "through that one spot fits. To change the height, vary joint 2 as well."
            )
            return Finding("unobservable", message, "undetermined")
        if self.miss > _WIDEST_MISS * self.heights.mean():
            message = (
                f"The spots lie {self.miss * 1e3:.0f} mm RMS from the points under the wrist "
                "centre, so these stops are not at the shortest range, as this method needs. "
                "Use `ml`."
            )
            return Finding("poor_fit", message, "undetermined")
        return None


def circle_3d(capture: Capture) -> Result:
    minima = Minima.of(capture)
    if objection := minima.objection():
        return refusal(capture, objection)
    line, basis = minima.line, tangent_basis(minima.line.direction)
    jacobians = (
        spot_maps(np.tile(np.eye(4), (len(minima.ranges), 1, 1)), minima.ranges)[..., :6] @ basis
    )
    # A search errs across the beam far more than along it, hence the sandwich.
    bread = basis @ inverse_information(jacobians.reshape(-1, 5))[0]
    filling = np.sum(jacobians.swapaxes(1, 2) @ minima.scatter @ jacobians, axis=0)
    covariance = bread @ filling @ bread.T
    # A search may also miss to the same side at every stop, which no number of stops reveals.
    across = np.eye(3) - np.outer(line.direction, line.direction)
    covariance[:3, :3] += across @ minima.scatter @ across
    beam = Beam(line.origin, line.direction, covariance)
    findings = []
    if (sigma := origin_sigma(beam)) > WEAK:
        message = (
            f"The stops are too far from the true minima to hold the origin to better than "
            f"±{1e3 * SIGMAS_95 * sigma:.1f} mm. Vary joint 2 more widely, or use `ml` on "
            "every reading."
        )
        findings.append(weak(message, sigma))
    misses = np.linalg.norm(minima.misses, axis=1)
    return judged(capture, minima.seen, beam, misses, findings)
