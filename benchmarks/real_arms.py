"""`ml` on arms that err systematically: its error bars, and what the correction gains.

No level is told to the solver. Each trial is solved with its joints and without them. The fresh
poses are the sampler's under another seed, and the error there is the distance between where an
answer puts the target's middle, as the sensor sees it, and where that truly is. For a shape only
the part that the sensor can measure counts.
"""

import argparse
import json
from dataclasses import replace
from pathlib import Path

import numpy as np

import caltwin
from caltwin.calibration.engine.state import carrier_poses
from caltwin.calibration.information import sensor_pose_in, target_pose_in
from caltwin.calibration.sensors.registry import kind_of
from caltwin.calibration.targets.registry import target_kind
from caltwin.core.corrected import as_corrected
from caltwin.core.transforms import invert
from caltwin.core.types import no_progress
from caltwin.sim.arm.errors import true_flange_poses

RIGS = ("checkerboard", "rangefinder", "cylinder", "galvo")
ARMS = {
    "perfect": [],
    "0.1mm": ["noise.link_length=0.1mm", "noise.link_angle=0.01deg"],
    "0.3mm": ["noise.link_length=0.3mm", "noise.link_angle=0.03deg"],
    "1mm": ["noise.link_length=1mm", "noise.link_angle=0.1deg"],
    "realistic": ["noise=realistic"],
}


def _poses(result: caltwin.Result, capture: caltwin.Capture) -> tuple[np.ndarray, np.ndarray]:
    return sensor_pose_in(result), target_pose_in(result, capture)


def fresh_error(
    result: caltwin.Result, poses: np.ndarray, fresh: caltwin.Capture, truth: caltwin.Result
) -> float:
    """The mean squared metres by which `result`, with these poses, misses the target."""
    flanges = true_flange_poses(truth, fresh.base_T_flange, fresh.joints)
    sensor, target = _poses(result, fresh)
    true_sensor, true_target = _poses(truth, fresh)
    placed, true = (
        carrier_poses(each, fresh.mount) @ pose
        for each, pose in [(poses, sensor), (flanges, true_sensor)]
    )
    if truth.beam:
        spots = np.array([[0, 0, readings.mean(), 1] for readings in fresh.data])[:, :, None]
        gaps = (invert(target) @ placed @ spots - invert(true_target) @ true @ spots)[:, 2:3, 0]
    elif target_kind(fresh.target).frame:
        # The point of the shaft's axis that each profile cuts.
        axis = invert(true) @ true_target
        cuts = axis[:, :, 3] - axis[:, :, 2] * (axis[:, 1, 3] / axis[:, 1, 2])[:, None]
        gaps = (invert(target) @ placed @ cuts[:, :, None])[:, :2, 0]
    else:
        middle = np.array([*fresh.target.points.mean(0), 0, 1])
        gaps = (invert(placed) @ target - invert(true) @ true_target) @ middle
    return float(np.mean(np.sum(gaps**2, axis=1)))


def trial(rig: str, arm: str, seed: int, fresh: caltwin.Capture) -> dict[str, dict]:
    capture, truth = caltwin.simulate(rig, seed, ARMS[arm])
    features = kind_of(capture.sensor).detect(capture, no_progress)
    rows = {}
    for name, given in [("joints", features), ("poses", replace(features, joints=None))]:
        result = caltwin.calibrate(given)
        rows[name] = row = caltwin.score(result, truth)
        if result.corrected:
            poses = result.corrected.flange_poses(fresh.base_T_flange, fresh.joints)
            row["fresh"] = fresh_error(result, fresh.base_T_flange, fresh, truth)
            row["fresh_corrected"] = fresh_error(as_corrected(result), poses, fresh, truth)
            row["own"] = caltwin.score(as_corrected(result), truth)
    return rows


def summary(rows: list[dict]) -> dict[str, float]:
    """A trial without an answer counts as not covered."""
    solved = [row for row in rows if "own" in row]

    def rms(key: str, among: list[dict] = solved) -> float:
        return float(np.sqrt(np.mean([row[key] ** 2 for row in among])))

    corrected = [row["own"] for row in solved]
    before, after = (np.mean([row[key] for row in solved]) for key in ("fresh", "fresh_corrected"))
    return {
        "trials": len(rows),
        "covered": sum(row["covered"] for row in solved) / len(rows),
        "error_mm": rms("translation_mm"),
        "stated_over_true": rms("predicted_mm") / rms("translation_mm"),
        "corrected_covered": sum(row["covered"] for row in corrected) / len(rows),
        "corrected_mm": rms("translation_mm", corrected),
        "fresh_mm": 1e3 * before**0.5,
        "fresh_ratio": (after / before) ** 0.5,
        "not_ok": np.mean([row["status"] != "ok" for row in rows]),
    }


def measure(rig: str, arm: str, seeds: range, log: Path | None = None) -> dict[str, dict]:
    fresh = caltwin.simulate(rig, 10**6, ["noise=none"])[0]
    trials = []
    for seed in seeds:
        trials.append(trial(rig, arm, seed, fresh))
        if log:
            with log.open("a", encoding="utf-8") as file:
                print(json.dumps({"rig": rig, "arm": arm, "seed": seed, **trials[-1]}), file=file)
    return {name: summary([rows[name] for rows in trials]) for name in ("joints", "poses")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rigs", nargs="+", default=RIGS)
    parser.add_argument("--arms", nargs="+", default=list(ARMS), choices=list(ARMS))
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--log", type=Path, help="a file to add each trial to, as a line of JSON")
    arguments = parser.parse_args()
    for rig in arguments.rigs:
        for arm in arguments.arms:
            first = 10_000 * (1 + list(ARMS).index(arm))
            found = measure(rig, arm, range(first, first + arguments.trials), arguments.log)
            for name, figures in found.items():
                shown = ", ".join(f"{key} {value:.3g}" for key, value in figures.items())
                print(f"{rig}, {arm}, from {name}: {shown}", flush=True)


if __name__ == "__main__":
    main()
