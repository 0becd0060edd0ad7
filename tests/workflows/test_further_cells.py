"""Rehearsing and planning on cells beyond the four main rigs."""

from dataclasses import replace
from pathlib import Path

import pytest

import caltwin

GANTRY = f"arm={Path(__file__).parents[2] / 'examples' / 'gantry.urdf'}"
NO_DOUBT = ["planner.doubt.translation=0", "planner.doubt.rotation=0"]


@pytest.mark.parametrize(
    ("overrides", "free"), [([], "z"), ([GANTRY], "xyz")], ids=["scara", "xyz"]
)
def test_a_twin_that_cannot_tilt_is_solved_once_its_boards_position_is_stated(overrides, free):
    capture, truth = caltwin.simulate("scara", 0, ["sensor.fidelity=corners", *overrides])
    assert caltwin.calibrate(capture).status == "undetermined"
    position = dict(zip("xyz", truth.transforms["base_T_target"].matrix[:3, 3], strict=True))
    known = caltwin.KnownPosition("base_T_target", **{a: position[a] for a in free}, sd=1e-5)
    result = caltwin.calibrate(replace(capture, known=[known]))
    row = caltwin.score(result, truth)
    assert (row["status"], row["covered"]) == ("ok", True)
    assert row["translation_mm"] < 1
    # The twin's joints are exact, and a gantry has none that turns.
    assert result.noise["joint_angle"] < 1e-3


@pytest.mark.parametrize(
    ("rig", "overrides"),
    [
        # The sampler knows the true poses, and an arm that cannot tilt has only that margin to use.
        ("scara", NO_DOUBT),
        ("scara", [GANTRY, *NO_DOUBT]),
        ("point_tracker", ["mount=eye_to_hand"]),
        ("checkerboard", ["target=marker"]),
        ("checkerboard", ["sensor=fisheye"]),
    ],
    ids=["scara", "gantry", "fixed point tracker", "marker", "fisheye"],
)
def test_a_plan_beats_the_sampler(rig, overrides):
    predicted = caltwin.plan(rig, ["views=8", "planner.candidates=100", *overrides]).predicted
    assert predicted["translation"] < predicted["sampled"]["translation"]
