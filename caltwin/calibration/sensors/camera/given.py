"""Put given intrinsics to the test of the images, and of their size."""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from caltwin.calibration.sensors.camera.adjustment import Adjustment, Options, PriorOption
from caltwin.calibration.sensors.camera.observations import PIXELS
from caltwin.calibration.wording import setting
from caltwin.core.capture import Capture
from caltwin.core.digits import SIGMAS_95
from caltwin.core.intrinsics import Intrinsics
from caltwin.core.result import Finding
from caltwin.core.types import Array

BY_CHANCE = 1e-4
"""How often each of the three tests may doubt a true lens. That is rare, since it is replaced."""
NEGLIGIBLE = 0.1
"""Pixels: a change of fx, fy, cx or cy that is only their rounding."""

# An uncropped sensor has its principal point within a few percent of its middle.
_OFF_CENTRE = 0.1
# Standard deviations by which the images must rule the middle out, to bear out such a point.
_BORNE_OUT = 4.0
# Below this the noise is not known well enough to test anything against it.
_FEWEST_DOF = 6


class LensChange(NamedTuple):
    """What freeing some of a lens's parameters would do to them."""

    step: Array
    covariance: Array

    def chance(self, dof: float, overdispersion: float = 1.0) -> float:
        """Of so large a step if the lens is true: Wald's test, with the noise estimated."""
        sigmas = np.sqrt(self.covariance.diagonal())
        whitened = self.step / sigmas
        size = whitened @ np.linalg.solve(self.covariance / np.outer(sigmas, sigmas), whitened)
        return float(fdtrc(len(sigmas), dof, abs(float(size)) / len(sigmas) / overdispersion))

    @property
    def is_negligible(self) -> bool:
        # A term of distortion moves a pixel by a hundred times its value, or thereabouts.
        sizes = np.abs(self.step) * np.where(np.arange(len(self.step)) < 4, 1.0, 100.0)
        return bool(sizes.max() < NEGLIGIBLE)


class LensTest(NamedTuple):
    is_contradicted: bool
    overdispersion: float
    """Of the views about the lens and the shape, once the lens is freed."""


def judge_by_images(
    fit: Adjustment, free: Array, shape: Options, size: tuple[int, int] | None
) -> LensTest:
    """Whether the images alone speak against the lens that `fit` held.

    The first four parameters are tested by themselves too, since most faults lie there.
    """
    quadratic, count = fit.quadratic, len(free)
    mean = np.append(fit.lens, np.zeros(len(fit.shape)))
    four, every = (
        quadratic.likeliest([[PriorOption(free * (np.arange(count) < n))], *shape], mean)
        for n in (4, count)
    )
    spread = max(map(quadratic.overdispersion, (four, every)))
    changes = [LensChange(p.step[:n], p.covariance[:n, :n]) for p, n in ((four, 4), (every, count))]
    can_tell = fit.dof >= _FEWEST_DOF
    if (offset := _from_middle(fit.lens, size)) is not None:
        sigmas = np.sqrt(spread * four.covariance.diagonal()[2:4])
        if not can_tell or np.all(np.abs(offset + four.step[2:4]) < _BORNE_OUT * sigmas):
            return LensTest(True, spread)
    # An overdispersion is itself known only from the number of views.
    dof = fit.dof if spread == 1 else min(fit.dof, 2.0 * len(fit.poses))
    failed = (not c.is_negligible and c.chance(dof, spread) < BY_CHANCE for c in changes)
    return LensTest(can_tell and any(failed), spread)


def explains(estimated: Adjustment) -> bool:
    """If no lens fits the corners, the fault lies elsewhere."""
    return estimated.variance < PIXELS.plausible**2


def replaced_lens(capture: Capture, found: Intrinsics, sigmas: Array) -> Finding:
    """For a capture whose given lens gave way to `found`, with its first standard deviations."""
    given, size = capture.intrinsics, capture.image_size
    assert given is not None
    stated, fitted = given.vector[:4], found.vector[:4]
    cause = "The given intrinsics do not fit these views."
    if size and _from_middle(stated, size) is not None:
        cause = (
            f"The given intrinsics are for another image size. Their centre, ({given.cx:.0f}, "
            f"{given.cy:.0f}), suits images of about {2 * given.cx:.0f}×{2 * given.cy:.0f}, but "
            f"these are {size[0]}×{size[1]}."
        )
    values = [f"{v:.1f} ± {SIGMAS_95 * s:.1f}" for v, s in zip(fitted, sigmas, strict=False)]
    measured = (
        f"The views give focal lengths of {values[0]} and {values[1]} px, and a centre of "
        f"({values[2]}, {values[3]}); stated are {given.fx:g} and {given.fy:g}, and "
        f"({given.cx:g}, {given.cy:g})."
    )
    if found.is_fisheye != given.is_fisheye:
        measured += f" They show a {found.model or 'pinhole'}, not a {given.model or 'pinhole'}."
    elif np.all(np.abs(fitted - stated) < 3 * sigmas[:4]):
        measured += " These agree within their error, so look at the distortion first."
    message = (
        f"{cause} {measured} Repaired: this answer uses the estimated lens. Correct or remove "
        f"{setting(capture, 'sensor.intrinsics')}; a change of focus, zoom or resolution needs new "
        "intrinsics, and undistorted images need none of the distortion."
    )
    return Finding("intrinsics", message)


def doubted_lens(capture: Capture, change: LensChange) -> Finding:
    """For a lens that is kept, though the views would move its first four entries by `change`."""
    assert capture.intrinsics is not None
    sigmas = np.sqrt(change.covariance.diagonal())
    moves = ", ".join(
        f"{name} by {step:+.1f} ± {SIGMAS_95 * sigma:.1f}"
        for name, step, sigma in zip(capture.intrinsics.names, change.step, sigmas, strict=False)
    )
    turn = np.degrees(np.hypot(*change.step[2:]) / capture.intrinsics.fx)
    message = (
        f"The given intrinsics may be slightly off: the views would move {moves} px. This answer "
        f"keeps them, and its error bars take them as exact; that centre would turn it by "
        f"{turn:.2g}°. To compare, leave out {setting(capture, 'sensor.intrinsics')}."
    )
    return Finding("intrinsics", message)


def _from_middle(lens: Array, size: tuple[int, int] | None) -> Array | None:
    """The principal point's offset from the image's middle, if that is suspiciously large."""
    if size is None:
        return None
    offset = lens[2:4] - (np.array(size) - 1) / 2
    return offset if np.any(np.abs(offset) > _OFF_CENTRE * np.array(size)) else None
