"""Which links of an arm's URDF a capture's poses refer to."""

import numpy as np

from caltwin.core.arms import arm_settings, chain_of, link_names
from caltwin.core.capture import Capture
from caltwin.core.errors import InputError
from caltwin.core.transforms import pose_distances

# A factory calibration moves the flange by up to a centimetre or two, and by under a degree.
SAME_FRAME = (0.025, np.radians(2))
"""Poses that differ by more than these metres or radians are of other frames, or another arm."""


def links_of(capture: Capture) -> dict[str, str] | None:
    """The `base` and `flange` links, if the URDF gives the capture's poses at its joints.

    Poses that a controller reported may be of other frames than the URDF's, whose names would
    then be false.
    """
    if capture.arm is None or capture.joints is None or capture.base_T_flange is None:
        return None
    try:
        arm = arm_settings(capture.arm)
        if (names := link_names(arm)) is None or not len(capture.joints):
            return None
        distances = pose_distances(chain_of(arm).forward(capture.joints), capture.base_T_flange)
    except InputError:
        return None
    if (np.median(distances, axis=0) > SAME_FRAME).any():
        return None
    # A flange that the config sets off from its link is no link. A name that ROS does not know
    # fails loudly, where the link's own would be wrong in silence.
    on_link = np.allclose(arm.flange.matrix, np.eye(4))
    return {"base": names[0], "flange": names[1] if on_link else f"{names[1]}_offset"}
