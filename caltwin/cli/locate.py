"""`caltwin locate`: a part's pose in a cloud, and the flange pose that puts the tool on it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from caltwin.cli.options import Json, ResultFile, Unit
from caltwin.cli.scan import CLOUD
from caltwin.cli.terminal import say, stdout_reserved
from caltwin.core.errors import InputError, UndeterminedError

if TYPE_CHECKING:
    from caltwin.core.result import Corrected
    from caltwin.core.types import Array

_Triple = tuple[float, float, float]
_MIXED = (
    "was scanned without the correction, and the two answers must never be mixed; scan again "
    "with --corrected, or leave it out here"
)


def locate(
    result_file: ResultFile,
    cloud_file: Annotated[
        Path, typer.Argument(metavar="CLOUD", help="A PLY file from `caltwin scan`, or its folder.")
    ],
    mesh: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An STL, OBJ or PLY file to find, in place of a prism."),
    ] = None,
    unit: Unit = "mm",
    point: Annotated[
        _Triple | None,
        typer.Option(metavar="X Y Z", help="The tool's goal on the mesh; by default 0 0 0."),
    ] = None,
    approach: Annotated[
        _Triple, typer.Option(metavar="X Y Z", help="The direction of the tool's z, in the base.")
    ] = (0.0, 0.0, -1.0),
    tool: Annotated[
        _Triple | None,
        typer.Option(metavar="X Y Z", help="The tool's tip in the flange frame, in mm."),
    ] = None,
    corrected: Annotated[
        bool,
        typer.Option("--corrected", help="For a cloud from elsewhere: its poses were corrected."),
    ] = False,
    near: Annotated[
        str | None,
        typer.Option(
            metavar="J1,J2,...", help="With the correction: joints near the goal, in deg."
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Find a prism's vertex or a mesh in a cloud, and the flange pose that reaches it."""
    import numpy as np

    from caltwin.cli.answer import say_json, say_titled, tell_findings
    from caltwin.core.corrected import as_corrected, corrected_of
    from caltwin.core.mesh import Mesh
    from caltwin.core.transforms import make_pose
    from caltwin.core.units import LENGTHS
    from caltwin.formats.clouds import load_cloud, load_mesh, was_corrected
    from caltwin.formats.results import load_result
    from caltwin.report.parts import located_tables
    from caltwin.workflows.locate import commanded
    from caltwin.workflows.locate import locate as find

    if point is not None and mesh is None:
        raise InputError("--point needs --mesh; on a prism the tool goes to the vertex")
    if not np.isfinite([*(point or ()), *(tool or ())]).all():
        raise InputError("--point and --tool must be finite numbers")
    try:
        with stdout_reserved():
            result = load_result(result_file)
            file = cloud_file / CLOUD if cloud_file.is_dir() else cloud_file
            by_correction = was_corrected(file)
            if corrected and by_correction is False:
                raise InputError(_MIXED, file)
            correction = corrected_of(result) if corrected or by_correction else None
            if near and not correction:
                raise InputError("--near goes with a corrected cloud only")
            result = as_corrected(result) if correction else result
            sensor = result.transforms.get("base_T_sensor")
            located = find(
                result,
                load_cloud(file, sensor.matrix[:3, 3] if sensor else None),
                Mesh(load_mesh(mesh, unit)) if mesh else None,
                point=np.multiply(point, LENGTHS[unit]) if point else np.zeros(3),
                approach=approach,
                flange_T_tool=make_pose(translation=np.multiply(tool, 1e-3)) if tool else None,
            )
            if correction:
                located = commanded(located, correction, _joints(near, correction))
    except UndeterminedError as error:
        if json:
            finding = {"code": "not_found", "message": str(error), "severity": "undetermined"}
            say_json({"status": "undetermined", "transforms": {}, "findings": [finding]})
        raise
    if json:
        say_json(located.to_dict())
    else:
        for table in located_tables(located.to_dict(), "point" if mesh else "vertex"):
            say_titled(table)
        if located.corrected:
            say("\nThis is by the corrected answer. The flange pose is the one to command.")
        say()
    tell_findings(located.findings)


def _joints(text: str | None, corrected: "Corrected") -> "Array | None":
    """From degrees, or mm where a joint slides."""
    import numpy as np

    sliding = getattr(corrected.correction, "sliding", None)
    if text is None or sliding is None:
        return None
    try:
        values = np.array(text.replace(",", " ").split(), dtype=float).reshape(len(sliding))
    except ValueError:
        raise InputError(f"--near takes {len(sliding)} numbers, one for each joint") from None
    return np.asarray(np.where(sliding, 1e-3 * values, np.radians(values))[None])
