import netCDF4
import numpy as np
import pytest
import xarray as xr

from patchwave import InputError, datasets

pytestmark = pytest.mark.filterwarnings("error")

HOST = np.arange(120.0).reshape(10, 4, 3)
PARASITOID = HOST[::-1] / 2
HABITAT = (np.arange(12).reshape(4, 3) % 5 > 0).astype("int8")
RUN = datasets.from_arrays(HOST, PARASITOID, habitat=HABITAT, grid="hex", boundary="periodic")
GEOMETRY = {"grid": "hex", "boundary": "periodic"}


def other(names=("host", "parasitoid", "habitat"), dims=("generation", "y", "x")):
    arrays = zip(names, (HOST, PARASITOID, HABITAT), strict=False)
    return xr.Dataset({name: (dims[-array.ndim :], array) for name, array in arrays})


@pytest.fixture
def load(tmp_path):
    def via_file(data, *, writing=None, **options):
        path = tmp_path / "autre modèle"
        if isinstance(data, xr.Dataset):
            data.to_netcdf(path, engine="netcdf4", **writing or {})
        else:
            with path.open("wb") as stream:
                np.savez(stream, **data) if isinstance(data, dict) else np.save(stream, data)
        return datasets.load(path, **GEOMETRY | options)

    return via_file


@pytest.mark.parametrize(
    "data",
    [
        other(),
        other().astype("float32"),
        other().transpose("x", "y", "generation"),
        other().assign(habitat=other().habitat.T),
        other().expand_dims("level", axis=1),
        other().broadcast_like(other().host),
        other(("N", "P", "landscape"), ("time", "row", "col")).transpose("col", "time", "row"),
        other(("preyDensity", "Predator_density", "Habitat"), ("t", "lat", "lon")),
        other(dims=("dim_0", "dim_1", "dim_2")),
        {"H": HOST, "P": PARASITOID, "habitat": HABITAT, "t": np.arange(10)},
        {"hosts": np.moveaxis(HOST, 0, 2), "wasps": np.moveaxis(PARASITOID, 0, 2), "hab": HABITAT},
        {"state": np.stack([HOST, PARASITOID], axis=1), "habitat": HABITAT},
    ],
)
def test_an_unambiguous_file_gives_our_own_run(load, data):
    xr.testing.assert_identical(load(data), RUN)
    xr.testing.assert_identical(load(data, last=3), RUN.isel(generation=slice(7, None)))


@pytest.mark.parametrize(
    ("data", "flag", "options"),
    [
        (other(("u", "v", "habitat")), "--host", {"host": "U", "parasitoid": "v"}),
        (other(("host", "foe", "habitat")), "--parasitoid", {"parasitoid": "foe"}),
        (
            other().assign(host_eggs=other().host).rename(host="host_adults"),
            "--host",
            {"host": "host_adults"},
        ),
        (
            {"host": HOST.T, "parasitoid": PARASITOID.T, "habitat": HABITAT.T[:, :, None]},
            "--dims",
            {"dims": "x,y,time"},
        ),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(load, data, flag, options):
    with pytest.raises(InputError, match=flag):
        load(data)
    xr.testing.assert_identical(load(data, **options), RUN)


def test_one_species_is_the_host(load):
    expected = RUN.drop_vars(["parasitoid", "habitat"])
    for data in (HOST, np.asfortranarray(HOST).astype(">f4"), other(["aphids"])):
        xr.testing.assert_identical(load(data), expected)
    xr.testing.assert_identical(load(other(), parasitoid="none", habitat="none"), expected)


def test_two_axes_are_a_line_only_if_one_is_known_to_be_time(load):
    with pytest.raises(InputError, match="--dims generation,x"):
        load(HOST[:, 0])
    line = {"grid": "square"}
    assert load(HOST[:, 0], dims="generation,x", **line).host.shape == (10, 1, 3)
    assert load(other(["host"]).isel(y=0).transpose(), **line).host.shape == (10, 1, 3)


def test_labels_order_a_species_axis(load):
    stacked = other()[["parasitoid", "host"]].to_dataarray("species", name="density").to_dataset()
    for kind in ("NETCDF4", "NETCDF3_CLASSIC"):
        xr.testing.assert_identical(
            load(stacked, writing={"format": kind}), RUN.drop_vars("habitat")
        )


def test_packed_and_masked_values_are_decoded(load):
    data = other().copy(deep=True)
    data["host"][1, 2, 0] = np.nan
    packing = {"dtype": "int16", "scale_factor": 0.03, "add_offset": 50.0, "_FillValue": -1}
    host = load(data, writing={"encoding": {"host": packing}}).host
    np.testing.assert_allclose(host, data["host"], atol=0.0151)
    assert host[0, 0, 0] == 0


def test_unwritten_cells_are_not_data(tmp_path):
    with netCDF4.Dataset(tmp_path / "other.nc", "w") as file:
        for dim in ("time", "y", "x"):
            file.createDimension(dim, 2)
        file.createVariable("host", "f8", ("time", "y", "x"))[0] = 1
    host = datasets.load(tmp_path / "other.nc", **GEOMETRY).host
    assert (host[0] == 1).all() and host[1].isnull().all()


def test_an_undeclared_gap_code_needs_its_option(load):
    host = np.where(HOST == 7, -9999, HOST)
    with pytest.raises(InputError, match="--nodata -9999"):
        load(host)
    assert load(host, nodata=-9999).host.isnull().sum() == 1


def test_times_become_generations(load):
    data = other(dims=("time", "y", "x"))
    assert load(data.assign_coords(time=5.0 * np.arange(10))).generation[-1] == 45
    dated = data.assign_coords(time=xr.date_range("2000", periods=10, freq="YS"))
    assert load(dated).generation[-1] == 9
    uneven = data.assign_coords(time=[0, *range(100, 109)])
    with pytest.raises(InputError, match=r"equal steps.*--last"):
        load(uneven)
    assert load(uneven, last=9).generation[0] == 100


def test_habitat_may_be_flagged_or_in_a_file(load, write):
    flags = {"flag_values": [1, 2], "flag_meanings": "matrix habitat"}
    xr.testing.assert_identical(load(other().assign(habitat=(("y", "x"), HABITAT + 1, flags))), RUN)
    path = write("\n".join(",".join(map(str, row)) for row in HABITAT))
    xr.testing.assert_identical(load(other(("host", "parasitoid")), habitat=path), RUN)


def test_an_assumed_geometry_is_said(load, caplog):
    unsaid = {"grid": None, "boundary": None}
    assert load(other().assign_attrs(GEOMETRY), **unsaid).attrs == GEOMETRY and not caplog.text
    assert load(other(), **unsaid).attrs == {"grid": "square", "boundary": "reflecting"}
    assert "--grid square" in caplog.text


def test_a_huge_declared_size_is_refused_before_reading(tmp_path):
    with netCDF4.Dataset(tmp_path / "huge.nc", "w") as file:
        for dim in ("time", "y", "x"):
            file.createDimension(dim, 10**6)
        file.createVariable("host", "f4", ("time", "y", "x"), chunksizes=(1, 10, 10))
    with pytest.raises(InputError, match="GB of memory"):
        datasets.load(tmp_path / "huge.nc")
    with pytest.raises(InputError, match="GB of memory"):
        datasets.read_map(tmp_path / "huge.nc", band=1)


@pytest.mark.parametrize(
    "habitat", [other().habitat / 2, (other().host > 50).astype("int8")], ids=["shares", "changing"]
)
def test_a_habitat_that_is_no_map_can_be_left_out(load, habitat):
    with pytest.raises(InputError, match="--habitat none"):
        load(other().assign(habitat=habitat))
    assert "habitat" not in load(other().assign(habitat=habitat), habitat="none")


def test_replicates_are_not_passed_off_as_species(load):
    with pytest.raises(InputError, match=r"'replicate'.*a file of its own"):
        load(other(["host"]).expand_dims(replicate=2))
