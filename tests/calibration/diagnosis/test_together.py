"""Several mistakes at once, written into real files."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

import caltwin
from benchmarks import spoiled, spoiling
from caltwin.core.capture import PoseNumbers, Source
from caltwin.core.conventions import PoseConvention
from tests import synthetic
from tests.scores import chi_square
from tests.synthetic import codes

RPY = PoseConvention("rpy", "mm", "deg")


def reread(folder, case, written=RPY, poses=None, **changes):
    """Save a capture, write its poses in a convention, and describe them with some keys changed."""
    caltwin.save_capture(case.capture, folder / "capture")
    file = folder / "capture" / "capture.yaml"
    np.savetxt(file.with_name("robot.txt"), written.write(case.capture.base_T_flange))
    stated = {key: getattr(written, key) for key in ("convention", "length", "angle")}
    described = yaml.safe_load(file.read_text())
    described["poses"] = {"files": "robot.txt", **stated, **(poses or {})}
    for key, value in changes.items():
        described[key] = {**described[key], **value} if isinstance(value, dict) else value
    file.write_text(yaml.safe_dump(described))
    return caltwin.load_capture(file.parent)


def resized_board(capture, factor):
    corners = [caltwin.Corners(view.points * factor, view.pixels) for view in capture.data]
    return replace(capture, data=corners, target=replace(capture.target, square=0.025 * factor))


def messages(result):
    return " ".join(finding.message for finding in result.findings)


def test_angles_before_the_position_are_named_with_their_key(tmp_path):
    case = synthetic.camera(0)
    result = caltwin.calibrate(reread(tmp_path, case, replace(RPY, rotation_first=True)))
    assert "poses.rotation_first" in result.findings[0].message
    assert chi_square(result, case) < 25


@pytest.mark.parametrize("factor", [0.1, 0.5, 1.25, 2, 7])
def test_a_board_of_any_size_is_measured(factor):
    case = synthetic.camera(1)
    result = caltwin.calibrate(resized_board(case.capture, factor))
    assert codes(result) == {"length_scale"}
    assert result.parameters["scale"] * factor == pytest.approx(1, abs=0.003)
    assert chi_square(result, case) < 25


@pytest.mark.parametrize(
    ("target", "stated"),
    [(caltwin.Cylinder(0.04), 20), (caltwin.Cylinder(0.04), 130), (caltwin.Sphere(0.03), 15)],
)
def test_a_wrong_diameter_with_a_wrong_convention(tmp_path, target, stated):
    case = synthetic.profiler(2, target, clutter=True)
    changes = {"poses": {"convention": "kuka_abc"}, "target": {"diameter": f"{stated} mm"}}
    result = caltwin.calibrate(reread(tmp_path, case, **changes))
    assert codes(result) >= {"pose_convention", "length_scale"}
    assert result.parameters["target"]["diameter"] == pytest.approx(target.diameter, rel=0.003)
    assert chi_square(result, case) < 25


def test_a_wrong_mount_and_a_wrong_size_are_both_named():
    case = synthetic.camera(3, mount="eye_to_hand")
    result = caltwin.calibrate(replace(resized_board(case.capture, 0.8), mount="eye_in_hand"))
    assert (result.status, result.transforms) == ("undetermined", {})
    assert [finding.code for finding in result.findings] == ["mount", "length_scale"]
    assert "to eye_to_hand" in messages(result) and "not 20 mm" in messages(result)


def test_three_mistakes_are_repaired_and_progress_is_shown(tmp_path):
    case, steps = synthetic.profiler(4, caltwin.Plane(), views=30), []
    late = replace(case.capture.select(range(1, 30)), base_T_flange=case.capture.base_T_flange[:-1])
    misstated = {"convention": "zyz", "length": "m"}
    capture = reread(tmp_path, case._replace(capture=late), poses=misstated)
    result = caltwin.calibrate(capture, progress=lambda *step: steps.append(step))
    assert codes(result) >= {"pose_convention", "length_scale", "pairing"}
    assert chi_square(result, case) < 25
    assert steps[-1][0] == "Diagnosing" and steps[-1][1] == steps[-1][2]


def test_both_lists_of_a_tracker_are_misspelled():
    case, stated = synthetic.tracker(8), PoseConvention("quat_xyzw")
    lists = case.capture.base_T_flange, np.array(case.capture.data)
    robot, seen = (PoseNumbers(PoseConvention("quat_wxyz").write(p), stated) for p in lists)
    capture = replace(
        case.capture,
        base_T_flange=stated.read(robot.numbers),
        data=list(stated.read(seen.numbers)),
        _source=Source(Path("capture.yaml"), poses=robot, data=seen),
    )
    result = caltwin.calibrate(capture)
    assert "poses.convention" in messages(result) and "data.convention" in messages(result)
    assert chi_square(result, case) < 25


def test_a_mistake_over_a_plane_that_is_given(tmp_path):
    case = synthetic.profiler(9, caltwin.Plane(), views=12)
    normal, point = case.target[:3, 2:].T
    known = replace(case.capture, target=caltwin.Plane(tuple(normal), normal @ point))
    capture = reread(tmp_path, case._replace(capture=known), poses={"convention": "zyz"})
    result = caltwin.calibrate(capture)
    assert "to rpy" in result.findings[0].message and chi_square(result, case) < 25


def test_no_repair_wins_by_shrinking_the_whole_cell(tmp_path):
    """Inches, with a board of a fortieth of the size, fit as well and miss by far less."""
    case = synthetic.camera(10)
    poses = case.capture.base_T_flange.copy()
    poses[:, 0, 3] += 1.0
    poses[[2, 7, 11, 16], :3, 3] += 0.01 * np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [-1, 0, 0]])
    case = case._replace(capture=replace(case.capture, base_T_flange=poses))
    written = replace(RPY, length="m")
    result = caltwin.calibrate(reread(tmp_path, case, written, poses={"angle": "rad"}))
    assert codes(result) == {"pose_convention", "outlier_view"}
    assert chi_square(result, case) < 25


def test_poses_in_alphabetical_order():
    case = synthetic.tracker(5, views=14)
    order = sorted(range(14), key=str)
    capture = replace(case.capture, base_T_flange=case.capture.base_T_flange[order])
    result = caltwin.calibrate(capture)
    assert "alphabetical" in result.findings[0].message
    assert chi_square(result, case) < 25


@pytest.mark.parametrize("factor", [1e-3, 1e3])
@pytest.mark.parametrize("views", [3, 19])
def test_a_cell_whose_lengths_agree_but_are_all_absurd(factor, views):
    case = synthetic.tracker(6, views=views)
    robot, seen = case.capture.base_T_flange.copy(), np.array(case.capture.data)
    robot[:, :3, 3] *= factor
    seen[:, :3, 3] *= factor
    result = caltwin.calibrate(replace(case.capture, base_T_flange=robot, data=list(seen)))
    assert result.findings[0].code == "length_scale"
    assert result.status == "undetermined" if views == 3 else chi_square(result, case) < 25


def test_a_slight_size_error_counts_by_its_effect():
    """0.3% moves the answer by 6 mm at 2 m, and by next to nothing in a diameter."""
    rng, board = np.random.default_rng(7), caltwin.Checkerboard((9, 7), 0.06)
    views = synthetic.board_views(rng, 24, (30, 30, 60), board.points.mean(0))
    seen = [synthetic.pose(position=rng.uniform((-0.2, -0.2, 1), (0.2, 0.2, 2))) @ v for v in views]
    case = synthetic.camera(7, noise=0.05, board=board, seen=seen)
    corners = [caltwin.Corners(view.points * 1.003, view.pixels) for view in case.capture.data]
    result, unweighed = (
        caltwin.calibrate(replace(case.capture, data=corners, arm_error=model))
        for model in ("auto", "random")
    )
    assert chi_square(result, case) < 20 and chi_square(unweighed, case) > 40
    case = synthetic.profiler(7)
    result = caltwin.calibrate(replace(case.capture, target=caltwin.Cylinder(0.04 * 1.0005)))
    assert result.status == "ok" and result.parameters["scale"] < 1


@pytest.mark.parametrize("inverse", [False, True])
def test_one_list_read_as_both_robot_and_tracker(inverse):
    capture = synthetic.tracker(0).capture
    poses = np.linalg.inv(capture.base_T_flange) if inverse else capture.base_T_flange
    result = caltwin.calibrate(replace(capture, data=list(poses)))
    assert result.status == "undetermined" and "identical" in result.findings[0].message


def test_the_benchmark_of_spoiled_captures_in_brief():
    rigs = ["checkerboard", "tracker", "cylinder", "sphere", "plane", "rangefinder", "stripe"]
    rows = list(spoiled.outcomes(rigs, [0], [0, 1, 3, 5, 7]))
    assert [row for row in rows if row.is_wrong or (row.is_clean and row.is_alarmed)] == []
    assert np.mean([row.is_right for row in rows if row.is_repairable]) >= 0.8


@pytest.mark.parametrize("rig", ["checkerboard", "tracker", "sphere"])
def test_a_wrong_size_is_named_whatever_holds_the_size(rig):
    capture, _ = spoiling.simulated(rig, 1)
    result = caltwin.calibrate(spoiling.spoiled(capture, ["size"], np.random.default_rng(0)))
    assert "length_scale" in [found.code for found in result.findings if found.severity != "note"]
