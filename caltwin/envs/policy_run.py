"""A trained policy on a cell's devices, under the guards of a capture."""

from collections.abc import Callable, Mapping
from typing import Any, cast

import gymnasium
import numpy as np

from caltwin.core.errors import InputError
from caltwin.core.settings import read_settings
from caltwin.core.types import Array
from caltwin.envs.evaluation import evaluate
from caltwin.envs.recipe import make_env, takes_a_rig
from caltwin.envs.stored import greedy
from caltwin.envs.twin.cells import CellChoice
from caltwin.envs.wrist import WristTask
from caltwin.hardware.drivers import Choice
from caltwin.hardware.interfaces import Operator
from caltwin.sim.cell import Cell
from caltwin.sim.config import compose_config
from caltwin.sim.sensors.rangefinder import RangefinderSpec
from caltwin.sim.twin import open_cell
from caltwin.workflows.guard import GuardedArm
from caltwin.workflows.station import Station, open_station
from caltwin.workflows.travel import in_units

_GRID = 25


def task_in_cell(env: Mapping[str, Any], cell: Cell, **extra: Any) -> gymnasium.Env[Any, Any]:
    """The task of a run's `env` section, moved to `cell`. `extra` may hold `devices`."""
    refusal = InputError("only a shortest-range task, on a rangefinder rig, runs on devices")
    spec = gymnasium.registry.get(env["id"])
    if not isinstance(cell.sensor, RangefinderSpec) or (spec and "NextView" in spec.name):
        raise refusal
    if takes_a_rig(env):
        # The cell is the real one now, so nothing of it is chosen or drawn.
        dropped = (*CellChoice.model_fields, "randomise")
        moved = {key: env[key] for key in env if key not in dropped} | {"rig": cell.config}
    else:
        moved = {**env, "arm": cell.config["arm"]}
    made = make_env(moved, **extra)
    if not isinstance(made.unwrapped, WristTask):
        made.close()
        raise refusal
    return made


def moving_arm(station: Station) -> GuardedArm:
    if not isinstance(station.arm, GuardedArm):
        raise InputError("a policy needs an arm that it can move, not a manual one")
    return station.arm


def evaluate_on_devices(
    model: Any,
    env: Mapping[str, Any],
    rig: str | None,
    choices: Mapping[str, Choice],
    operator: Operator,
    episodes: int,
    *,
    ask: bool = True,
) -> dict[str, dict[str, float]]:
    """The policy beside the task's baselines, each from where the arm stands. None is random."""
    cell = _cell_of(env, rig)
    with task_in_cell(env, cell) as bare:
        greedy(model, bare)
    with open_station(cell, choices, operator, ask=ask) as station:
        arm = moving_arm(station)
        with task_in_cell(env, cell, devices=(arm, station.devices["rangefinder"])) as running:
            task = cast(WristTask[Any], running.unwrapped)
            start = arm.joints()
            operator.tell(_describe_window(cell, start, task.window(start), takes_a_rig(env)))
            policies: dict[str, Callable[[], Any]] = {"policy": lambda: greedy(model, running)}
            scores = evaluate(
                running,
                policies | task.baselines(),
                episodes,
                options={"joints": start},
                progress=lambda _, done, total: operator.tell(f"Episode {done} of {total} is done"),
            )
    return scores


def _cell_of(env: Mapping[str, Any], rig: str | None) -> Cell:
    """A rig that is given describes the real cell whole, so the run's overrides are left out."""
    if rig or not takes_a_rig(env):
        return open_cell(compose_config(rig or "rangefinder"))
    own = {key: env[key] for key in CellChoice.model_fields if key in env}
    return read_settings(CellChoice, own, "env").open()


def _describe_window(cell: Cell, start: Array, window: Array, skips: bool) -> str:
    """A policy's path is not known beforehand, but the range that holds it is."""
    postures = np.tile(start, (_GRID**2, 1))
    axes = [np.linspace(low, high, _GRID) for low, high in window]
    postures[:, -2:] = np.stack(np.meshgrid(*axes), -1).reshape(-1, 2)
    blocked = cell.scene.collides(postures).mean()
    clear = f"{blocked:.0%} of that range collides" if blocked else "that range is clear"
    return (
        f"From {in_units(start)}, only the last two joints will move, between "
        f"{in_units(window[:, 0])} and {in_units(window[:, 1])}. In the twin, {clear}. "
        "Each move is rehearsed first, and one that would collide "
        + ("is not made." if skips else "ends the run.")
    )
