import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.cubes import make_cube, varied_cube

from ecosweep.analysis.export import exporter, write_csv, write_netcdf
from ecosweep.errors import InputError


@pytest.mark.parametrize("budget", [1, 3000, 10**6])
def test_csv_has_a_row_per_replicate_and_a_column_per_element(tmp_path, budget):
    cube = varied_cube()
    write_csv(cube, tmp_path / "all.csv", budget)
    table = pd.read_csv(tmp_path / "all.csv")
    expected = cube[["stable", "rate", "draws", "status"]].to_dataframe(cube["status"].dims)
    for name in "n", "symmetric", "noise", "replicate", "stable", "rate", "draws":
        pd.testing.assert_series_equal(table[name], expected.reset_index()[name])
    np.testing.assert_allclose(table["mean_predator"].values, cube["mean"].values[..., 1].ravel())
    np.testing.assert_allclose(table["path_2"].values, cube["path"].values[..., 2].ravel())
    assert list(table["status"]) == [["ok", "singular", "no_draw"][i] for i in expected["status"]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cube", [varied_cube(), make_cube({}, {"y": [0.0]})])
def test_netcdf_reads_back_as_the_same_cube(tmp_path, cube):
    write_netcdf(cube.assign_attrs(sweep={"seed": 1}, format=1), tmp_path / "all.nc", budget=10)
    with xr.open_dataset(tmp_path / "all.nc") as found:
        xr.testing.assert_equal(found, cube)
        assert found.dtypes == cube.dtypes
        assert found.attrs == {"sweep": '{"seed": 1}', "format": 1}
        assert found["status"].flag_meanings == cube["status"].flag_meanings


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"all\.xlsx: .*\.csv or \.nc"):
        exporter(tmp_path / "all.xlsx")
