"""The method of Chu, He, Gao and Peng (2025): put every spot on the circle that joint 1 draws.

The unknowns are six: the origin, then the direction's cosines. Where joint 2 varies, each stop has
its own radius.
"""

from typing import NamedTuple

import numpy as np

from caltwin.calibration.baselines.answers import refusal
from caltwin.calibration.baselines.chu.minima import Minima
from caltwin.calibration.baselines.chu.spread import (
    LEAST_ERROR,
    WEAK,
    inverse_information,
    judged,
    origin_sigma,
    tangent_basis,
    weak,
)
from caltwin.core.capture import Capture
from caltwin.core.digits import SIGMAS_95
from caltwin.core.result import Beam, Finding, Result
from caltwin.core.transforms import unit
from caltwin.core.types import Array, Indices

# The paper does not say where the solution of its six equations starts.
_ALONG_THE_FLANGE = np.array([0.0, 0.0, 0.0, 0.0, 0.0, 1.0])
_COSINES = np.diag([0.0, 0.0, 0.0, 1.0, 1.0, 1.0])
_DRAWS = 5
_MOST_STEPS, _THRESHOLD = 100, 1e-10


class Descent(NamedTuple):
    unknowns: Array
    costs: list[float]
    """Equation 15 in square metres, at the start and after each step."""
    path: list[Array]
    """The unknowns at the same moments."""


def circle(capture: Capture) -> Result:
    minima = Minima.of(capture)
    if objection := minima.objection():
        return refusal(capture, objection)
    unknowns = solve(minima).unknowns
    misses, jacobian, _ = radial_misses(minima, unknowns)
    direction = unit(unknowns[3:])
    basis = tangent_basis(direction)
    inverse, condition = inverse_information(jacobian @ basis)
    # The circle has so little hold on the beam that it can absorb the stops' errors and show no
    # residual. All three coordinates of the stops reveal how large those errors are.
    spare = max(minima.distinct - 5, 1)
    across = (
        np.trace(minima.scatter) - minima.line.direction @ minima.scatter @ minima.line.direction
    )
    variance = max(misses @ misses / spare, across / 2, LEAST_ERROR**2)
    beam = Beam(unknowns[:3], direction, variance * basis @ inverse @ basis.T)
    return judged(capture, minima.seen, beam, misses, _conditioning(minima, beam, condition))


def solve(minima: Minima) -> Descent:
    """The best of a few six-point starts, drawn from a fixed seed."""
    rng = np.random.default_rng(0)
    draws = [rng.permutation(len(minima.ranges))[:6] for _ in range(_DRAWS)]
    descents = [newton(minima, six_point_start(minima, stops)) for stops in draws]
    best = min(descents, key=lambda descent: descent.costs[-1])
    # The circle cannot tell a beam from its image through the wrist centre, which points up.
    if best.unknowns[3:] @ minima.line.direction < 0:
        return newton(minima, _through_the_wrist(minima, best.unknowns))
    return best


def radial_misses(minima: Minima, unknowns: Array) -> tuple[Array, Array, Array]:
    """Each spot's distance from its circle, with (n, 6) first and (n, 6, 6) second derivatives."""
    maps = minima.maps[:, :2]
    spots = maps @ np.append(unknowns, 1.0)
    radii = np.maximum(np.linalg.norm(spots, axis=1), 1e-12)
    outward = spots / radii[:, None]
    around = np.einsum("ni,nij->nj", outward[:, ::-1] * (-1, 1), maps[:, :, :6])
    return (
        radii - np.linalg.norm(minima.feet[:, :2], axis=1),
        np.einsum("ni,nij->nj", outward, maps[:, :, :6]),
        around[:, :, None] * around[:, None] / radii[:, None, None],
    )


def six_point_start(minima: Minima, stops: Indices) -> Array:
    """Equation 14 at six stops, with the cosines held to unit length."""
    from scipy.optimize import least_squares

    def equations(unknowns: Array) -> Array:
        return np.append(radial_misses(minima, unknowns)[0][stops], _excess(unknowns))

    def slopes(unknowns: Array) -> Array:
        return np.vstack([radial_misses(minima, unknowns)[1][stops], 2 * _COSINES @ unknowns])

    found = least_squares(equations, _ALONG_THE_FLANGE, slopes, gtol=1e-15, max_nfev=200)
    return np.asarray(found.x)


def newton(minima: Minima, start: Array) -> Descent:
    """Equations 18 to 22. Where the system is singular, the step is the shortest that solves it."""
    unknowns, multiplier, costs, path = start.copy(), 0.0, [], []
    for _ in range(_MOST_STEPS):
        misses, jacobian, curvatures = radial_misses(minima, unknowns)
        costs.append(float(misses @ misses / 2))
        path.append(unknowns)
        normal = 2 * _COSINES @ unknowns
        hessian = jacobian.T @ jacobian + np.tensordot(misses, curvatures, 1)
        system = np.block([[hessian + 2 * multiplier * _COSINES, normal[:, None]], [normal, 0.0]])
        gradient = np.append(jacobian.T @ misses + multiplier * normal, _excess(unknowns))
        step = -np.linalg.lstsq(system, gradient, rcond=1e-13)[0]
        unknowns, multiplier = unknowns + step[:6], multiplier + step[6]
        if np.linalg.norm(step[:6]) < _THRESHOLD and abs(_excess(unknowns)) < _THRESHOLD:
            break
    misses = radial_misses(minima, np.append(unknowns[:3], unit(unknowns[3:])))[0]
    return Descent(unknowns, [*costs, float(misses @ misses / 2)], [*path, unknowns])


def _excess(unknowns: Array) -> float:
    return float(unknowns[3:] @ unknowns[3:] - 1)


def _through_the_wrist(minima: Minima, unknowns: Array) -> Array:
    return np.append(2 * minima.centre - unknowns[:3], -unknowns[3:])


def _conditioning(minima: Minima, beam: Beam, condition: float) -> list[Finding]:
    sigma = origin_sigma(beam)
    if minima.distinct < 5:
        message = (
            f"Only {minima.distinct} stops differ in more than joint 1, and the circle needs five "
            "for the beam's five unknowns: vary joint 2 over more values, or use `circle-3d`."
        )
        return [Finding("unobservable", message, "undetermined")]
    if sigma <= WEAK:
        return []
    message = (
        f"The circle fit is ill-conditioned (condition number {condition:.0f}): the spots lie "
        f"{minima.miss * 1e3:.2g} mm RMS from the true minima, which leaves the origin "
        f"uncertain by about ±{1e3 * SIGMAS_95 * sigma:.0f} mm. Use `circle-3d` on these stops, "
        "or `ml` on every reading taken on the way."
    )
    return [weak(message, sigma)]
