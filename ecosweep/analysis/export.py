"""Every replicate of a cube, in a format that R opens."""

from __future__ import annotations

import itertools
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ecosweep.analysis.blocks import PIECE, blocks
from ecosweep.analysis.categories import is_category
from ecosweep.analysis.dimensions import cell_dims, output_names, own_dims, status_names, unused
from ecosweep.analysis.spreadsheet import fields, header, lines, spelled
from ecosweep.analysis.summary import NOT_RUN
from ecosweep.analysis.table import Keys
from ecosweep.errors import Place

if TYPE_CHECKING:
    from xarray import DataArray, Dataset


def exporter(path: Path) -> Callable[[Dataset, Path], None]:
    """What writes a cube in the format that the suffix of `path` asks for."""
    write = {".csv": write_csv, ".nc": write_netcdf}.get(path.suffix.lower())
    if write is None:
        raise Place(str(path)).error("an export's name ends in .csv or .nc.")
    return write


def write_csv(cube: Dataset, path: Path, budget: int = PIECE) -> None:
    """A row per replicate that was run. An array has a column per element, as `mean_prey`."""
    dims = [*cell_dims(cube), "replicate"]
    keys = Keys(cube, dims)
    outputs = output_names(cube)
    names = [*keys.columns, *(column for name in outputs for column in _columns(cube[name]))]
    meanings = status_names(cube)
    omitted = [code for code, meaning in meanings.items() if meaning == NOT_RUN]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(header(names, reserved=["status"]))
        # A value takes about eight times the room as text.
        for box in blocks(cube["status"].shape, budget // 8 // (len(names) + 1)):
            where = dict(zip(dims, box, strict=True))
            codes = cube["status"].variable[where].to_numpy().ravel()
            if not (run := ~np.isin(codes, omitted)).any():
                continue
            columns = [[*itertools.compress(column, run.tolist())] for column in keys.of(where)]
            for name in outputs:
                values = cube[name].variable[where].to_numpy()
                columns += map(fields, values.reshape(len(codes), -1)[run].T)
            file.write(
                lines(zip(*columns, map(meanings.__getitem__, codes[run].tolist()), strict=True))
            )


def _columns(output: DataArray) -> list[str]:
    labels = [map(str, spelled(output[dim].to_numpy())) for dim in own_dims(output)]
    return ["_".join(parts) for parts in itertools.product([str(output.name)], *labels)]


def write_netcdf(cube: Dataset, path: Path, budget: int = PIECE) -> None:
    """xarray encodes the coordinates, but would load the outputs whole, so those are appended."""
    import h5netcdf

    frame = cube.coords.to_dataset().drop_encoding().assign_attrs(_attributes(cube.attrs))
    frame.to_netcdf(
        path, engine="h5netcdf", encoding={c: {"_FillValue": None} for c in frame.coords}
    )
    with h5netcdf.File(path, "a") as file:
        for dim in cube.sizes.keys() - file.dimensions.keys():
            file.dimensions[dim] = cube.sizes[dim]
        for name, output in cube.data_vars.items():
            if is_category(output):
                _write_text(file, str(name), output, budget)
                continue
            flag = output.dtype == bool
            dtype = np.dtype("int8") if flag else output.dtype
            variable = file.create_variable(name, output.dims, dtype)
            # netCDF has no booleans. By this attribute, xarray reads them back as such.
            variable.attrs.update(_attributes(output.attrs) | ({"dtype": "bool"} if flag else {}))
            if name == "status":  # CF asks for flags of the variable's own type.
                variable.attrs["flag_values"] = np.array(list(status_names(cube)), dtype)
            for box in blocks(output.shape, budget):
                variable[box] = output.variable[box].to_numpy().astype(dtype, copy=False)


def _write_text(file: Any, name: str, output: DataArray, budget: int) -> None:
    """As characters along a dimension of their own, which is the form that R's ncdf4 reads."""
    boxes = list(blocks(output.shape, budget * 2 // output.dtype.itemsize))

    def encoded(box: tuple[slice, ...]) -> np.ndarray:
        return np.strings.encode(output.variable[box].to_numpy(), "utf-8")

    width = max((encoded(box).itemsize for box in boxes), default=1)
    letters = unused(f"{name}_letters", {*file.dimensions, *file.variables})
    file.dimensions[letters] = width
    variable = file.create_variable(name, (*output.dims, letters), "S1")
    variable.attrs.update(_attributes(output.attrs) | {"_Encoding": "utf-8"})
    for box in boxes:
        variable[box] = encoded(box).astype(f"S{width}")[..., None].view("S1")


def _attributes(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Text and numbers as they are, and what netCDF has no type for as JSON."""
    return {
        name: value if type(value) in (str, int, float) else json.dumps(value, default=_listed)
        for name, value in attrs.items()
    }


def _listed(value: Any) -> Any:
    return np.asarray(value).tolist()
