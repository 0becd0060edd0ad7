"""Rigid transforms as 4x4 arrays. Every function takes any leading batch dimensions.

Six-vectors are (x, y, z, rx, ry, rz): a translation, then a rotation vector.
"""

import numpy as np
from numpy.typing import ArrayLike

from caltwin.core.errors import InputError
from caltwin.core.types import Array

_GENERATORS = np.array(
    [[0, 0, 0, 0, 0, -1, 0, 1, 0], [0, 0, 1, 0, 0, 0, -1, 0, 0], [0, -1, 0, 1, 0, 0, 0, 0, 0]],
    dtype=float,
)
_EYE = np.eye(3)
# Rotations printed to three decimals pass; a scaled or sheared matrix does not.
_ROTATION_TOLERANCE = 5e-3


def skew(vector: Array) -> Array:
    """(..., 3) to the (..., 3, 3) matrix of its cross product."""
    return np.reshape(vector @ _GENERATORS, (*vector.shape[:-1], 3, 3))


def unit(vector: ArrayLike) -> Array:
    array = np.asarray(vector, dtype=float)
    normalised: Array = array / np.linalg.norm(array, axis=-1, keepdims=True)
    return normalised


def rotation_from_vector(rotvec: ArrayLike) -> Array:
    # SciPy's Rotation costs several times as much on the small batches of the solvers' loops.
    vector = np.asarray(rotvec, dtype=float)
    angle = np.sqrt((vector * vector).sum(-1))[..., None, None] + 1e-30
    cross = skew(vector) / angle
    rotation: Array = _EYE + np.sin(angle) * cross + 2 * np.sin(angle / 2) ** 2 * (cross @ cross)
    return rotation


def vector_from_rotation(rotation: Array) -> Array:
    """The rotation vector, of length at most pi; exact at half turns too."""
    flat = rotation.reshape(-1, 3, 3)
    sine_axis = flat.reshape(-1, 9) @ _GENERATORS.T / 2
    sine = np.sqrt((sine_axis * sine_axis).sum(-1))
    cosine = (flat[:, 0, 0] + flat[:, 1, 1] + flat[:, 2, 2] - 1) / 2
    angle = np.arctan2(sine, cosine)
    vector: Array = sine_axis * (angle / (sine + 1e-300))[:, None]
    wide = cosine < -0.9
    if wide.any():
        # The antisymmetric part vanishes at a half turn; the symmetric part keeps the axis.
        outer = (flat[wide] + flat[wide].swapaxes(1, 2)) / 2 - cosine[wide, None, None] * _EYE
        axis = unit(outer[np.arange(len(outer)), outer.diagonal(0, 1, 2).argmax(1)])
        sign = np.where((axis * sine_axis[wide]).sum(-1) < 0, -1.0, 1.0)
        vector[wide] = axis * (sign * angle[wide])[:, None]
    return vector.reshape(*rotation.shape[:-2], 3)


def angle_from_trace(trace: Array) -> Array:
    """The angle of a rotation with this trace: quick, but coarse near zero."""
    return np.arccos(np.clip((trace - 1) / 2, -1, 1))


def nearest_rotation(matrix: Array) -> Array:
    """Project (..., 3, 3) onto SO(3)."""
    left, _, right = np.linalg.svd(matrix)
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    rotation: Array = left @ right
    return rotation


def rotation_with_z(direction: ArrayLike) -> Array:
    """A rotation whose third column is along `direction`."""
    z = unit(direction)
    cross = skew(z)
    x = unit((_EYE[np.abs(z).argmin(-1)][..., None, :] @ cross)[..., 0, :])
    return np.stack([x, (cross @ x[..., None])[..., 0], z], axis=-1)


def make_pose(rotation: ArrayLike = _EYE, translation: ArrayLike = (0.0, 0.0, 0.0)) -> Array:
    rotation, translation = np.asarray(rotation), np.asarray(translation)
    pose = np.zeros((*np.broadcast_shapes(rotation.shape[:-2], translation.shape[:-1]), 4, 4))
    pose[..., :3, :3] = rotation
    pose[..., :3, 3] = translation
    pose[..., 3, 3] = 1.0
    return pose


def pose_from_vector(vector: ArrayLike) -> Array:
    six = np.asarray(vector, dtype=float)
    return make_pose(rotation_from_vector(six[..., 3:]), six[..., :3])


def vector_from_pose(pose: Array) -> Array:
    return np.concatenate([pose[..., :3, 3], vector_from_rotation(pose[..., :3, :3])], axis=-1)


def invert(a_T_b: Array) -> Array:
    b_R_a = a_T_b[..., :3, :3].swapaxes(-1, -2)
    return make_pose(b_R_a, -(b_R_a @ a_T_b[..., :3, 3:])[..., 0])


def transform_points(a_T_b: Array, points: Array) -> Array:
    """Map (..., k, 3) points of frame b into frame a."""
    return points @ a_T_b[..., :3, :3].swapaxes(-1, -2) + a_T_b[..., None, :3, 3]


def adjoint(a_T_b: Array) -> Array:
    """The (..., 6, 6) map from a small motion written in frame b to the same one in frame a."""
    rotation = a_T_b[..., :3, :3]
    matrix = np.zeros((*a_T_b.shape[:-2], 6, 6))
    matrix[..., :3, :3] = matrix[..., 3:, 3:] = rotation
    matrix[..., :3, 3:] = skew(a_T_b[..., :3, 3]) @ rotation
    return matrix


def pose_error(estimate: Array, truth: Array) -> Array:
    """The six-vector that covariances are over: t - t_true and log(R R_true^T)."""
    turn = estimate[..., :3, :3] @ truth[..., :3, :3].swapaxes(-1, -2)
    shift = estimate[..., :3, 3] - truth[..., :3, 3]
    return np.concatenate([shift, vector_from_rotation(turn)], axis=-1)


def pose_distances(one: Array, other: Array) -> Array:
    """(..., 2): the metres and the radians between two poses."""
    errors = pose_error(one, other)
    return np.asarray(np.linalg.norm(errors.reshape(*errors.shape[:-1], 2, 3), axis=-1))


def as_poses(values: ArrayLike, what: str) -> Array:
    """Validate (..., 4, 4) poses where they enter, and remove the rounding from rotations."""
    try:
        poses = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be 4x4 matrices of numbers") from error
    if poses.shape[-2:] != (4, 4):
        raise InputError(f"{what} must be 4x4 matrices, not of shape {poses.shape}")
    flat = poses.reshape(-1, 4, 4)
    rotation = flat[:, :3, :3]

    def require(good: ArrayLike, fault: str) -> None:
        if not np.all(good):
            index = f"[{np.argmin(good)}]" if poses.ndim > 2 else ""
            raise InputError(f"{what}{index} {fault}")

    require(np.isfinite(flat).all((1, 2)), "holds a value that is not finite")
    require(
        np.abs(flat[:, 3] - (0, 0, 0, 1)).max(1) < 1e-6,
        "does not end in the row 0 0 0 1; is it transposed?",
    )
    departure = np.abs(rotation @ rotation.swapaxes(1, 2) - _EYE).max((1, 2))
    require(departure < _ROTATION_TOLERANCE, "is not rigid: its rotation is not orthonormal")
    require(np.linalg.det(rotation) > 0, "is a reflection, not a rotation")
    rounded = departure > 1e-12
    if rounded.any():
        rotation[rounded] = nearest_rotation(rotation[rounded])
    return flat.reshape(poses.shape)


def as_pose(values: ArrayLike, what: str) -> Array:
    pose = as_poses(values, what)
    if pose.ndim != 2:
        raise InputError(f"{what} must be one 4x4 matrix, not of shape {pose.shape}")
    return pose
