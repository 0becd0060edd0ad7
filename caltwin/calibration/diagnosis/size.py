"""Refit with the scale free: a wrong size can leave the fit looking good."""

from typing import Any, NamedTuple

import numpy as np

from caltwin.calibration.diagnosis.quality import is_doubtful, poor_signs
from caltwin.calibration.engine.blocks import SCALE
from caltwin.calibration.engine.fit import Fit
from caltwin.calibration.engine.linear import covariance_from
from caltwin.calibration.engine.variance_components import covariance_inflation
from caltwin.calibration.problem import Problem
from caltwin.calibration.targets.registry import target_kind
from caltwin.calibration.wording import sentence, setting
from caltwin.core.capture import Capture
from caltwin.core.digits import SIGMAS_95
from caltwin.core.result import Finding
from caltwin.core.types import Array

# In standard deviations: where a full refit is worth it, and where the size is called wrong.
WORTH_REFIT, WRONG = 2.5, 3.3
# Arms and printed boards are commonly off by less than this.
NEGLIGIBLE = 0.004
# Beyond these factors the fault is a unit, which other checks name.
_MISMEASURED = (0.3, 3.0)
# A size known no better than this says less than a ruler does.
_UNCHECKED = 0.01
# The nearest units, centimetres and inches, are six of these apart.
_MEASURED = 0.1
# The size is the cause if freeing it leaves this share of the error, so a third of its square.
_EXPLAINS = 0.6


class SizeCheck(NamedTuple):
    fit: Fit
    """With the size free, if that was the repair."""
    parameters: dict[str, Any]
    findings: list[Finding]
    cause: str | None = None
    """A clause that says how the size is wrong, if it is."""

    @property
    def sigma(self) -> float:
        return float(self.parameters.get("scale_sd", np.inf))

    @property
    def is_measured(self) -> bool:
        """Well enough to tell one unit of length from another."""
        return bool(self.sigma < _MEASURED * self.parameters.get("scale", 1.0))

    @property
    def is_suspect(self) -> bool:
        error = abs(self.parameters.get("scale", 1.0) - 1)
        return bool(error > max(WRONG * self.sigma, NEGLIGIBLE))


def check_size(problem: Problem, fit: Fit, resized_by: float = 1.0) -> SizeCheck:
    """The factor is the true size over the stated one, taking the robot's lengths as right.

    One Gauss-Newton step with the size free estimates it: the score test (Rao, 1948). If `problem`
    was already resized by some factor, `fit` has the size free.
    """
    factor, sigma = measured_size(fit)
    if resized_by != 1:
        return wrong_size(problem, fit, factor * resized_by, sigma * resized_by, resized_by)
    least = NEGLIGIBLE / 2 if problem.capture.arm_error == "random" else NEGLIGIBLE
    is_suspect = abs(factor - 1) > max(WORTH_REFIT * sigma, least)
    # A wrong diameter can bend the fit too far for one linear step to show it.
    freed = problem.fit(free_size=True) if is_suspect or is_doubtful(problem, fit) else None
    if freed:
        factor, sigma = measured_size(freed)
    is_mismeasured = _MISMEASURED[0] < factor < _MISMEASURED[1]
    if freed and is_mismeasured and abs(factor - 1) > max(WRONG * sigma, NEGLIGIBLE):
        repair = bool(problem.model and problem.model.size_is_repairable) and _explains(fit, freed)
        # A fit that stays poor has some other fault, which may only pose as a scale.
        is_cause = not poor_signs(freed) or (
            freed.cross_validated_error < _EXPLAINS * fit.cross_validated_error
        )
        if repair or (is_cause and sigma < 2 * _UNCHECKED):
            return wrong_size(problem, freed if repair else fit, factor, sigma)
    return stated_size(fit, factor, sigma)


def stated_size(fit: Fit, factor: float, sigma: float) -> SizeCheck:
    if not (_MISMEASURED[0] < factor < _MISMEASURED[1] and np.isfinite(sigma)):
        return SizeCheck(fit, {}, [_unchecked(np.inf)])
    parameters = {"scale": float(factor), "scale_sd": float(sigma)}
    return SizeCheck(fit, parameters, [_unchecked(sigma)] if sigma > _UNCHECKED else [])


def size_is_free(fit: Fit) -> bool:
    return not fit.state.parameters.blocks[fit.model.size_block].held


def measured_size(fit: Fit) -> tuple[float, float]:
    """The factor and its standard deviation."""
    solution, blocks = fit.solution, fit.linearisation.parameters
    if size_is_free(fit):
        return _factor(fit, 0 * solution.step, solution.covariance)
    sigmas, pull = blocks.holding([fit.model.size_block], False).prior(solution.variances)
    covariance = covariance_from(solution.information, sigmas)
    return _factor(fit, -covariance @ (solution.gradient + pull), covariance)


def _factor(fit: Fit, step: Array, covariance: Array) -> tuple[float, float]:
    name, parameters = fit.model.size_block, fit.state.parameters
    value = (parameters[name] + step[parameters.spans[name]]).item()
    sigma = np.sqrt(parameters.part(covariance, name).item() * covariance_inflation(fit.dof))
    if name == SCALE:
        return float(np.divide(1, value)), float(sigma / min(value**2, 1.0))
    stated = fit.model.blocks[name].value.item()
    return value / stated, float(sigma / stated)


def _explains(fit: Fit, freed: Fit) -> bool:
    """Only then is the size the one cause, and not a share of some other fault."""
    error, before = freed.cross_validated_error, fit.cross_validated_error
    smoother = np.median(freed.residuals) < _EXPLAINS * np.median(fit.residuals)
    return not poor_signs(freed) and bool(error < _EXPLAINS * before or smoother)


def wrong_size(
    problem: Problem, fit: Fit, factor: float, sigma: float, resized_by: float = 1.0
) -> SizeCheck:
    parameters: dict[str, Any] = {"scale": float(factor), "scale_sd": float(sigma)}
    if not abs(factor - 1) > WRONG * sigma:
        return SizeCheck(fit, parameters, [])
    repaired = size_is_free(fit)
    cause = _cause(problem.capture, factor, sigma, resized_by)
    done = "Repaired: this answer uses the fitted" if repaired else "This answer keeps the stated"
    finding = Finding("length_scale", f"{sentence(cause)} {done} size.")
    return SizeCheck(fit, parameters | {"scale_applied": repaired}, [finding], cause)


def _cause(capture: Capture, factor: float, sigma: float, resized_by: float) -> str:
    measured, kind = f"a factor of {factor:.4g}", target_kind(capture.target)
    if 0.01 < factor < 100:
        measured = f"a factor of {factor:.4f} ± {SIGMAS_95 * sigma:.4f}"
    if kind.size is None:
        return (
            f"the sensor's lengths match the robot's only when multiplied by {measured}. Check the "
            "sensor's own calibration, and any target size that its software was given"
        )
    # A shape is resized in the capture's target, and a board in its points.
    stated = 1e3 * getattr(capture.target, kind.size) / (resized_by if kind.frame else 1.0)
    return (
        f"the target's size is off by {measured}: its {kind.size} fits as "
        f"{stated * factor:.5g} mm, not {stated:.5g} mm. Measure it, and correct "
        + setting(capture, f"target.{kind.size}")
    )


def _unchecked(sigma: float) -> Finding:
    limit = f" to better than ±{196 * sigma:.1f}%" if sigma < 0.25 else ""
    message = (
        f"These poses cannot check the stated lengths{limit}, and a "
        "wrong size would shift the answer unseen. Measure the target, or add views at clearly "
        "different distances."
    )
    return Finding("length_scale", message, "note")
