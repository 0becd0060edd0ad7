"""A stripe sensor without a robot: its lens and its plane of light."""

from copy import copy
from dataclasses import replace

import numpy as np

from caltwin.calibration.arm.random import random_arm
from caltwin.calibration.diagnosis.quality import undetected_views
from caltwin.calibration.engine.factors import Start
from caltwin.calibration.engine.fit import Fit
from caltwin.calibration.engine.iteration import best_fit
from caltwin.calibration.problem import Problem
from caltwin.calibration.sensors.laser.model import LaserModel
from caltwin.calibration.wording import listed
from caltwin.core.capture import Capture
from caltwin.core.digits import SIGMAS_95
from caltwin.core.result import Finding, LightPlane, Result, View
from caltwin.core.transforms import invert

# The engine sees an arm that is right only to this many metres and radians, so every view is free.
_FREE = 0.05
# Standard deviations of the plane: at 200 mm, these tilts move a point by 1 mm and by 10 mm.
_WEAK, _UNKNOWN = np.radians(0.3), np.radians(3.0)


def without_poses(capture: Capture) -> Result:
    problem = Problem.of(capture)
    result = Result(
        method="ml",
        sensor=capture.sensor,
        mount=capture.mount,
        views=tuple(View(name, False) for name in capture.names),
        findings=(*problem.built.findings, *undetected_views(problem)),
    )
    model = problem.built.model
    if not isinstance(model, LaserModel):
        return result
    fit = _fit(model, capture)
    fields = {**model.describe(fit), "transforms": {}}
    judged = [*_judged(fit, fields["light_plane"], problem.names), *fields.pop("findings")]
    rows = zip(problem.names, fit.used.tolist(), fit.residuals.tolist(), strict=True)
    fitted = {row[0]: View(*row) for row in rows}
    result = replace(
        result,
        findings=(*result.findings, *judged),
        _detections=dict(zip(problem.names, model.detections(fit), strict=True)),
    )
    if result.status == "undetermined":
        return result
    noise = {noise.name: fit.noise[noise.name] for noise, *_ in model.factors}
    views = tuple(fitted.get(view.name, view) for view in result.views)
    return replace(result, views=views, noise=noise, **fields)


def _fit(model: LaserModel, capture: Capture) -> Fit:
    model = copy(model)
    model.sensor_axes, model.target_is_known, model.bias = (), True, None
    poses = invert(model.sensor_T_target)
    start = Start(np.eye(4), np.eye(4), np.ones(len(poses), bool), 0.0)
    noise = replace(capture.noise, arm_translation=_FREE, arm_rotation=_FREE)
    return best_fit(model, random_arm(poses, "eye_in_hand"), noise, [start])


def _judged(fit: Fit, plane: LightPlane, names: list[str]) -> list[Finding]:
    deviations = np.sqrt(np.diag(np.asarray(plane.covariance)))
    worst = max(deviations[:3].max(), deviations[3] / fit.model.reach)
    findings = []
    if not worst < _WEAK:
        message = (
            f"The plane of light is known only to ±{np.degrees(SIGMAS_95 * worst):.2g}° and "
            f"±{1e3 * SIGMAS_95 * deviations[3]:.2g} mm. Add views at other distances and tilts."
        )
        weak = Finding("weak_motion", message)
        findings.append(
            weak if worst < _UNKNOWN else Finding("unobservable", message, "undetermined")
        )
    if not fit.converged or any(fit.noise[c.name] > c.plausible for c, *_ in fit.model.factors):
        message = (
            "The corners or the lines fit worse than a sharp image of a flat board allows. Check "
            "the board's flatness, any given intrinsics, and that nothing moved during a view."
        )
        findings.append(Finding("poor_fit", message))
    if rejected := tuple(name for name, used in zip(names, fit.used, strict=True) if not used):
        message = f"Left out for disagreeing with the rest: {listed(rejected)}."
        findings.append(Finding("outlier_view", message, views=rejected))
    return findings
