"""What is stored is never harmed, and what is damaged is never analysed."""

import re
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from patchwave import InputError, datasets
from patchwave.datasets.archive import header_probe
from patchwave.datasets.archive.writing import streaming

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


@pytest.fixture
def archive(make_run, tmp_path):
    datasets.save(make_run(), tmp_path / "run.nc")
    return tmp_path / "run.nc"


def in_child(code, path):
    start = "import os, sys, numpy as np\nfrom patchwave import InputError, datasets\n"
    start += "run = datasets.from_arrays(np.random.default_rng(0).random((400, 30, 30)))\n"
    command = [sys.executable, "-c", start + code, str(path)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_an_interrupted_write_leaves_the_old_file_and_no_other(make_run, archive):
    before = archive.read_bytes()
    with pytest.raises(KeyboardInterrupt), streaming(archive, make_run()):
        raise KeyboardInterrupt
    assert archive.read_bytes() == before and list(archive.parent.iterdir()) == [archive]


@posix
def test_a_killed_write_leaves_the_old_file(archive):
    before = archive.read_bytes()
    code = """
from patchwave.datasets.archive.writing import streaming
with streaming(sys.argv[1], run) as writer:
    writer.append(run.generation, {"host": run.host.values})
    os.kill(os.getpid(), 9)
"""
    assert in_child(code, archive).returncode == -9
    assert archive.read_bytes() == before
    with pytest.raises(InputError, match="damaged"):
        datasets.load(next(archive.parent.glob(".*.part")))


@posix
def test_a_full_disk_is_reported_wherever_it_strikes(archive):
    before = archive.read_bytes()
    code = """
import resource
whole = sys.argv[1] + ".whole"
datasets.save(run, whole)
size = os.path.getsize(whole)
os.remove(whole)
for limit in (0, 500, 20_000, size // 2, size - 5000, size - 10):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    try:
        datasets.save(run, sys.argv[1])
    except InputError as error:
        print(error)
print(datasets.load(sys.argv[1]).sizes["generation"])
"""
    child = in_child(code, archive)
    assert (child.returncode, child.stderr) == (0, "")
    assert child.stdout.splitlines() == [f"{archive}: cannot be written: File too large"] * 6 + [
        "12"
    ]
    assert archive.read_bytes() == before and list(archive.parent.iterdir()) == [archive]


@pytest.mark.parametrize("share", [0, 0.00005, 0.5, 0.9999])
def test_a_truncated_archive_is_refused(archive, share):
    whole = archive.read_bytes()
    archive.write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(InputError, match=r"run\.nc: .*(empty|damaged)"):
        datasets.load(archive)


def test_an_end_overwritten_with_zeros_is_refused(archive):
    archive.write_bytes(archive.read_bytes()[:-300] + bytes(300))
    with pytest.raises(InputError, match="damaged"):
        datasets.load(archive)


def test_damage_anywhere_is_refused_or_harmless(make_run, tmp_path):
    run, path = make_run(generations=40), tmp_path / "run.nc"
    datasets.save(run, path)
    whole = path.read_bytes()
    # Unguarded, the heap and the chunk index are where the library crashes or hangs.
    structures = [hit.start() + at for hit in re.finditer(b"GCOL|TREE", whole) for at in (24, 26)]
    values = [whole.index(run[name].values[20].tobytes()) for name in ("host", "state")]
    for at in [*structures, *values, *range(9, len(whole) - 40, len(whole) // 25)]:
        for damage in (bytes(32), bytes([whole[at] ^ 4])):
            path.write_bytes(whole[:at] + damage + whole[at + len(damage) :])
            try:
                xr.testing.assert_identical(datasets.load(path), run)
            except InputError as error:
                assert "damaged" in str(error)


def test_a_chunk_of_zeros_is_noticed_and_only_when_it_is_read(tmp_path):
    host = np.random.default_rng(0).random((96, 32, 32))
    path = tmp_path / "run.nc"
    datasets.save(datasets.from_arrays(host), path)
    whole, chunk = path.read_bytes(), host[32:64].tobytes()
    at, size = whole.index(chunk), len(chunk) + 4
    path.write_bytes(whole[:at] + bytes(size) + whole[at + size :])
    with pytest.raises(InputError, match="record 32 fails its checksum"):
        datasets.load(path)
    np.testing.assert_array_equal(datasets.load(path, last=32).host, host[64:])


@posix
def test_a_foreign_header_that_hangs_the_library_is_refused(tmp_path, monkeypatch):
    path = tmp_path / "other.nc"
    xr.Dataset({"host": (("t", "y", "x"), np.ones((5, 3, 2)))}).to_netcdf(path)
    whole = path.read_bytes()
    at = whole.index(b"GCOL") + 40
    path.write_bytes(whole[:at] + bytes(64) + whole[at + 64 :])
    monkeypatch.setattr(header_probe, "_CPU_SECONDS", 0.2)
    with pytest.raises(InputError, match="damaged"):
        datasets.load(path)


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"])
def test_a_truncated_classic_file_is_not_padded_with_zeros(tmp_path, kind):
    path = tmp_path / "other.nc"
    data = xr.Dataset({"host": (("t", "y", "x"), np.ones((5, 3, 2)), {"a": "é"})}, attrs={"b": 1.5})
    data.to_netcdf(path, format=kind, engine="netcdf4", unlimited_dims="t")
    assert datasets.load(path).host.sum() == 30
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(InputError, match="cut short"):
        datasets.load(path)


@pytest.mark.parametrize("name", ["run.npy", "run.npz"])
def test_damaged_and_pickled_numpy_files_are_refused(tmp_path, name):
    path, save = tmp_path / name, np.save if name.endswith("y") else np.savez
    save(path, np.ones((9, 3, 3)))
    whole = path.read_bytes()
    for size in (7, 40, len(whole) - 30):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match="damaged"):
            datasets.load(path)
    save(path, np.full((9, 3, 3), None))
    with pytest.raises(InputError, match=r"Python objects|no array of densities"):
        datasets.load(path)


def test_what_is_not_a_run_is_named(tmp_path, write):
    cases = {tmp_path: "folder", tmp_path / "absent.nc": "no such file", write("a,b"): "netCDF"}
    for path, cause in cases.items():
        with pytest.raises(InputError, match=cause):
            datasets.load(path)


def test_a_bad_run_does_not_replace_a_good_file(make_run, archive):
    run, before = make_run(), archive.read_bytes()
    cases = [
        (run.isel(generation=slice(0)), "empty"),
        (run.assign(host=-run.host), "negative"),
        (run.drop_vars(["host", "parasitoid", "state"]), "host"),
        (run.assign(wave=run.start_host * 1j), "wave"),
    ]
    for bad, cause in cases:
        with pytest.raises(InputError, match=cause):
            datasets.save(bad, archive)
    assert archive.read_bytes() == before and list(archive.parent.iterdir()) == [archive]


def test_one_cell_and_one_generation_are_stored(tmp_path):
    run = datasets.from_arrays([[[2.0]]])
    datasets.save(run, tmp_path / "run.nc")
    xr.testing.assert_identical(datasets.load(tmp_path / "run.nc"), run)
