"""The check that every answer passes on its way out, whatever sensor and method gave it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from caltwin.calibration.diagnosis.plausibility import robot_extent
from caltwin.calibration.wording import millimetres
from caltwin.core.capture import Capture
from caltwin.core.digits import SIGMAS_95
from caltwin.core.result import Finding, Result, View, frame_names
from caltwin.core.types import Array

# An answer says nothing if one standard deviation is a tenth of the cell, or a tenth of a radian.
_WIDEST = 0.1
# Metres: no cell counts as smaller.
_SMALLEST_CELL = 0.2
# Over the image's diagonal: from a fisheye to a long macro lens, with a wide margin.
_FOCAL_LENGTHS = (0.05, 200.0)
_MORE_VIEWS = "Add views that are tilted about two axes, and at different distances."


def last_check(result: Result, capture: Capture) -> Result:
    """The result, or a refusal in its place if its numbers are absurd for a cell of this size."""
    if result.status == "undetermined":
        return result
    faults = list(_faults(result, capture))
    if not faults:
        return result
    refusal = Result(
        method=result.method,
        sensor=result.sensor,
        mount=result.mount,
        views=tuple(View(view.name, False) for view in result.views),
        _detections=result._detections,
    )
    # What was said of the answer itself goes with it.
    kept = [f for f in result.findings if f.code != "weak_motion" and f.severity != "note"]
    return replace(refusal, findings=(*faults[:1], *kept))


def _faults(result: Result, capture: Capture) -> Iterator[Finding]:
    poses = capture.base_T_flange
    answer = result.transforms.get(frame_names(result.mount)[0])
    numbers = [transform.matrix for transform in result.transforms.values()]
    numbers += [result.beam.origin, result.beam.direction] if result.beam else []
    numbers += [result.light_plane.normal] if result.light_plane else []
    covariance = found.covariance if (found := answer or result.beam) else None
    if not all(np.isfinite(part).all() for part in [*numbers, covariance] if part is not None):
        yield Finding("poor_fit", "The fit diverged: its numbers are not finite.", "undetermined")
        return
    yield from _lens_faults(result, capture)
    if covariance is not None and poses is not None:
        # Poses may be given in a far frame, or a sensor may stand far from a small arm.
        sizes = [np.linalg.norm(pose[:3, 3]) for pose in numbers if pose.shape == (4, 4)]
        cell = min(robot_extent(poses), max(sizes, default=np.inf))
        yield from _too_wide(covariance, max(float(cell), _SMALLEST_CELL))
    light = result.light_plane.covariance if result.light_plane else None
    if light is not None and (swing := _largest_sigma(light[:3, :3])) > _WIDEST:
        yield _unobservable(f"the plane of light only to ±{np.degrees(SIGMAS_95 * swing):.0f}°")


def _lens_faults(result: Result, capture: Capture) -> Iterator[Finding]:
    lens, size = result.intrinsics, result.image_size
    if lens is None or size is None or lens is capture.intrinsics:
        return
    low, high = np.hypot(*size) * np.array(_FOCAL_LENGTHS)
    if not (low < lens.fx < high and low < lens.fy < high and 0.25 < lens.fx / lens.fy < 4):
        message = (
            f"No real lens fits these views: the focal lengths come out as {lens.fx:.4g} and "
            f"{lens.fy:.4g} pixels, in an image of {size[0]} by {size[1]}. Check the target's "
            f"description, or give sensor.intrinsics. {_MORE_VIEWS}"
        )
        yield Finding("poor_fit", message, "undetermined")
    elif (sigma := result.parameters.get("intrinsics_sd", {}).get("fx", 0.0)) > _WIDEST * lens.fx:
        yield _unobservable(
            f"the focal length of {lens.fx:.0f} pixels only to ±{SIGMAS_95 * sigma:.0f}"
        )


def _too_wide(covariance: Array, cell: float) -> Iterator[Finding]:
    shift, turn = _largest_sigma(covariance[:3, :3]), _largest_sigma(covariance[3:, 3:])
    if shift > _WIDEST * cell:
        yield _unobservable(
            f"the sensor's position only to ±{millimetres(SIGMAS_95 * shift)}, in a cell of about "
            f"{millimetres(cell)}"
        )
    elif turn > _WIDEST:
        yield _unobservable(f"the sensor's rotation only to ±{np.degrees(SIGMAS_95 * turn):.0f}°")


def _largest_sigma(covariance: Array) -> float:
    return float(np.sqrt(max(np.linalg.eigvalsh(np.nan_to_num(covariance, nan=1.0))[-1], 0.0)))


def _unobservable(what: str) -> Finding:
    message = f"The data give {what}, which is no answer. {_MORE_VIEWS}"
    return Finding("unobservable", message, "undetermined")
