"""Arms by name or by config: a Denavit-Hartenberg table, a URDF file, or a UR's calibration."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import yaml
from pydantic import BeforeValidator, model_validator

from caltwin.core.chain import Chain
from caltwin.core.dh import DhConvention, DhRow, dh_chain, with_frames_near
from caltwin.core.errors import InputError, unknown_choice
from caltwin.core.settings import Angle, Length, Placement, Settings, read_settings
from caltwin.core.transforms import pose_error
from caltwin.core.ur_calibration import read_arm_keys, read_deltas, read_kinematics
from caltwin.core.urdf import find_urdf, read_urdf, urdf_links

_SHIPPED = Path(__file__).parents[1] / "conf" / "arm"
ARM_SUFFIXES = (".urdf", ".xacro", ".yaml", ".yml", ".conf")
# Factory calibrations move a UR's frames by up to about 4 mm and 0.8 deg. Its models differ by
# 40 mm or more, except for the UR5 and UR10, whose e-Series successors differ by over 20 mm.
_SAME_MODEL = np.repeat([0.012, 0.04], 3)


class ArmSettings(Settings):
    name: str = "arm"
    dh: tuple[DhRow, ...] = ()
    convention: DhConvention = "standard"
    origins: tuple[Placement, ...] | None = None
    """Each joint's frame in the one before, and then the last frame, in place of the table's.
    The key `kinematics`, which names a UR's calibration file, is read into these."""
    ur_hash: str | None = None
    """What identifies the controller in that file."""
    urdf: str | None = None
    base_link: str | None = None
    flange_link: str | None = None
    package_path: Annotated[
        tuple[str, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
    ] = ()
    """Folders in which to look for the packages that a URDF's meshes name."""
    flange: Placement = Placement()
    """The flange in the table's last frame, or in `flange_link`."""
    home: tuple[Angle | Length, ...] | None = None

    @model_validator(mode="before")
    @classmethod
    def _expanded(cls, keys: Any) -> Any:
        return self_contained(keys) if isinstance(keys, Mapping) else keys

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if bool(self.dh) == bool(self.urdf):
            raise ValueError("needs either a `dh` table or a `urdf` file")
        if self.origins is not None and len(self.origins) != len(self.dh) + 1:
            raise ValueError("needs a `dh` table, and one more of `origins` than it has rows")
        if self.base_link and not self.urdf:
            raise ValueError("has a `base_link`, which only a `urdf` file has")
        return self


def arm_names() -> list[str]:
    return list(_shipped_names())


@cache
def _shipped_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in _SHIPPED.glob("*.yaml")))


def read_shipped(file: Path) -> Any:
    """One of the package's own YAML files, by the far quicker C parser where there is one."""
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return yaml.load(file.read_text(encoding="utf-8"), loader)


@cache
def _shipped(name: str) -> Any:
    return read_shipped(_SHIPPED / f"{name}.yaml")


@cache
def _shipped_settings(name: str) -> ArmSettings:
    return read_settings(ArmSettings, _shipped(name), "arm")


def arm_settings(arm: str | Mapping[str, Any]) -> ArmSettings:
    """`arm` is an arm's config, or any of the names that `arm_config` takes."""
    if isinstance(arm, str) and arm.lower() in _shipped_names():
        return _shipped_settings(arm.lower())
    return read_settings(ArmSettings, arm_config(arm) if isinstance(arm, str) else arm, "arm")


def arm_config(name: str) -> dict[str, Any]:
    """The keys of a shipped arm, a URDF or YAML file, or MODEL:FILE for a UR's calibration."""
    model, file = _split(name)
    if model:
        return {"name": model, "kinematics": file}
    if name.lower() in arm_names():
        return dict(_shipped(name.lower()))
    if not name.lower().endswith(ARM_SUFFIXES):
        raise unknown_choice("arm", name, arm_names())
    if name.lower().endswith((".urdf", ".xacro")):
        return {"name": Path(name).stem, "urdf": name}
    path = Path(name).expanduser()
    if path.suffix.lower() == ".conf":
        return {"kinematics": name}
    keys = read_arm_keys(path)
    if isinstance(keys.get("kinematics"), Mapping):
        return {"kinematics": name}
    return dict(with_paths(keys, lambda given: beside(path.parent, given)))


def _split(name: str) -> tuple[str | None, str]:
    model, colon, file = name.partition(":")
    return (model.lower(), file) if colon and model.lower() in arm_names() else (None, name)


def beside(folder: Path, name: str) -> str:
    """A relative path in a file is meant from that file's folder, if there is something there."""
    return str((folder / name).absolute()) if (folder / name).exists() else name


def with_paths(arm: Any, change: Callable[[str], str]) -> Any:
    """An arm's name or config, with `change` applied to each path in it."""
    if isinstance(arm, str):
        model, file = _split(arm)
        if model:
            return f"{model}:{change(file)}"
        return change(arm) if arm.lower().endswith(ARM_SUFFIXES) else arm
    changed = dict(arm)
    for key in ("urdf", "kinematics", "package_path"):
        if isinstance(value := arm.get(key), str):
            changed[key] = change(value)
        elif isinstance(value, list):
            changed[key] = [change(str(each)) for each in value]
    return changed


def self_contained(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The config with a shipped arm's table filled in, and a calibration file read into it."""
    config = dict(keys)
    file, name = config.pop("kinematics", None), str(config.get("name")).lower()
    if name in arm_names() and not (config.get("dh") or config.get("urdf")):
        config = {**_shipped(name), **config, "name": name}
    return config if file is None else _calibrated(config, Path(str(file)).expanduser())


def _calibrated(config: dict[str, Any], file: Path) -> dict[str, Any]:
    named = bool(config.get("dh") or config.get("urdf"))
    if file.suffix.lower() == ".conf" and not named:
        cause = (
            f"does not say which UR it is of; name the arm as MODEL:FILE, like ur10e:{file.name}"
        )
        raise InputError(cause, file)
    for model in [config] if named else [{**config, **_shipped(name)} for name in arm_names()]:
        arm = read_settings(ArmSettings, model, "arm")
        if len(arm.dh) != 6 or arm.convention != "standard":
            continue
        table = dh_chain(arm.dh, arm.convention)
        chain, ur_hash = _read_calibration(file, arm.dh, table)
        chain = with_frames_near(chain, table)
        links, nominal = ([*each.origins, each.last_T_flange] for each in (chain, table))
        if (np.abs(pose_error(np.array(links), np.array(nominal))) < _SAME_MODEL).all():
            origins = [Placement.of(link).written() for link in links]
            return {**model, "origins": origins, "ur_hash": ur_hash}
    if named:
        raise InputError(
            f"is not a calibration of this arm, the {config.get('name', 'table')}", file
        )
    cause = "matches no shipped UR; give the arm's `dh` table, and this file as its `kinematics`"
    raise InputError(cause, file)


def _read_calibration(
    file: Path, rows: tuple[DhRow, ...], table: Chain
) -> tuple[Chain, str | None]:
    if file.suffix.lower() != ".conf":
        origins, ur_hash = read_kinematics(file)
        return replace(table, origins=origins, last_T_flange=np.eye(4)), ur_hash
    keys = ("offset", "d", "a", "alpha")
    moved = (
        row.model_copy(update={k: getattr(row, k) + d for k, d in zip(keys, deltas, strict=True)})
        for row, deltas in zip(rows, read_deltas(file).tolist(), strict=True)
    )
    return dh_chain(tuple(moved), "standard"), None


def load_arm(arm: str | Mapping[str, Any]) -> Chain:
    return chain_of(arm_settings(arm))


def link_names(arm: ArmSettings | str | Mapping[str, Any]) -> tuple[str, str] | None:
    """The links of a URDF that `load_arm` takes as the base and the flange; None for a table."""
    settings = arm if isinstance(arm, ArmSettings) else arm_settings(arm)
    if settings.urdf is None:
        return None
    return urdf_links(find_urdf(settings.urdf), settings.flange_link, settings.base_link)


def chain_of(arm: ArmSettings) -> Chain:
    if arm.urdf:
        chain = read_urdf(find_urdf(arm.urdf), arm.flange_link, arm.base_link)
    else:
        chain = dh_chain(arm.dh, arm.convention)
    if arm.origins:
        links = np.array([placement.matrix for placement in arm.origins])
        chain = replace(chain, origins=links[:-1], last_T_flange=links[-1])
    home = chain.home if arm.home is None else np.array(arm.home)
    if len(home) != len(chain) or not chain.within_limits(home):
        raise InputError(f"arm.home must be {len(chain)} joint positions within their limits")
    return replace(chain, last_T_flange=chain.last_T_flange @ arm.flange.matrix, home=home)
