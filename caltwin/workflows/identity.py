"""Whether an arm is the model that was rehearsed, judged by the flange pose that it reports."""

import math

from caltwin.core.arms import arm_names, load_arm
from caltwin.core.chain import Chain
from caltwin.core.errors import InputError
from caltwin.core.transforms import pose_distances, pose_from_vector
from caltwin.core.types import Array

# A factory calibration moves the flange by up to a centimetre or two.
_FURTHEST, _MOST_TURNED = 0.04, math.radians(3)
# Two descriptions of one model differ by less. The closest shipped models, the UR10 and the UR10e,
# are over 20 mm apart at every posture.
_CLEARLY_NEARER = 0.002
_HALF_TURN = pose_from_vector([0, 0, 0, 0, 0, math.pi])


def require_same_model(chain: Chain, joints: Array, base_T_flange: Array) -> None:
    """Refuse a pose that `chain` does not explain, or that a shipped model explains better."""
    distance, angle = _misfit(base_T_flange, chain.forward(joints))
    found = (
        f"the arm reports its flange {distance * 1e3:.0f} mm and {math.degrees(angle):.1f}° from "
        "where the twin's is at the same joints"
    )
    rivals = {
        name: _misfit(base_T_flange, other.forward(joints))
        for name in arm_names()
        if len(other := load_arm(name)) == len(chain)
    }
    fitting = {name: misfit[0] for name, misfit in rivals.items() if _fits(*misfit)}
    best = min(fitting, key=fitting.__getitem__, default=None)
    if not _fits(distance, angle) and _fits(
        *_misfit(base_T_flange, _HALF_TURN @ chain.forward(joints))
    ):
        raise InputError(
            f"{found}: their base frames differ by a half turn about z. In Universal Robots' URDF "
            "the controller's frame is the link `base`, so plan again with arm.base_link=base"
        )
    if best is not None and fitting[best] < distance - _CLEARLY_NEARER:
        raise InputError(
            f"{found}, but {fitting[best] * 1e3:.0f} mm from where a {best}'s would be. The plan "
            f"was made for another arm; plan again with arm={best}"
        )
    if not _fits(distance, angle):
        raise InputError(f"{found}; was the plan made for another arm?")


def _misfit(reported: Array, nominal: Array) -> tuple[float, float]:
    distance, angle = pose_distances(reported, nominal)
    return float(distance), float(angle)


def _fits(distance: float, angle: float) -> bool:
    return distance <= _FURTHEST and angle <= _MOST_TURNED
