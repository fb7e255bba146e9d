import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import patchwave as package
from patchwave import datasets, simulate
from patchwave._files import replacing
from patchwave.cli import progress

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and devices")


@pytest.fixture(autouse=True)
def an_archive_for_the_mocks(patchwave):
    Path("run.nc").touch()


def test_version(patchwave):
    assert patchwave("--version").out == f"patchwave {package.__version__}\n"


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "patchwave", "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in finished.stderr.splitlines()}
    assert "typer" in imported and "classify" in finished.stdout
    assert not imported & {"numpy", "pandas", "numba", "rich", "matplotlib"}


@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [
        (package.InputError("a [bold]b[/bold]\x1b[2J"), 1, "Error: a [bold]b[/bold]\\x1b[2J\n"),
        (MemoryError(), 1, "Error: out of memory"),
        (ImportError("a.so: failed to map segment from shared object"), 1, "Error: out of memory"),
        (PermissionError(13, "Permission denied", "f.nc"), 1, "Error: f.nc: Permission denied\n"),
        (KeyboardInterrupt(), 130, "Interrupted.\n"),
    ],
)
def test_a_failure_is_one_line(patchwave, monkeypatch, fault, status, message):
    def fail(*_, **__):
        raise fault

    monkeypatch.setattr(simulate, "replay", fail)
    result = patchwave("replay", "run.nc")
    assert (result.status, result.out) == (status, "")
    assert result.err.startswith(message) and result.err.count("\n") == 1


def test_a_warning_is_one_line_on_standard_error(patchwave, monkeypatch):
    monkeypatch.setattr(
        simulate, "replay", lambda *_, **__: warnings.warn("odd", stacklevel=1) or 1
    )
    with warnings.catch_warnings(action="always"):
        assert patchwave("replay", "run.nc").err == "Warning: odd\n"


@posix_only
def test_termination_leaves_the_old_file_and_no_other(patchwave, monkeypatch):
    def terminated(_, path, **__):
        with replacing(path) as temporary:
            temporary.write_text("half")
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(simulate, "run_to_file", terminated)
    Path("run.nc").write_text("old")
    assert patchwave("simulate", "comins1992-spirals", "-o", "run.nc").status == 143
    assert {file.name: file.read_text() for file in Path().iterdir()} == {"run.nc": "old"}
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def version_into(stream):
    command = [sys.executable, "-m", "patchwave", "--version"]
    return subprocess.run(command, stdout=stream, stderr=subprocess.PIPE, text=True)


@posix_only
def test_a_closed_pipe_is_silent():
    reader, writer = os.pipe()
    os.close(reader)
    finished = version_into(writer)
    os.close(writer)
    assert finished.returncode != 0 and finished.stderr == ""


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_under_standard_output_is_an_error():
    with Path("/dev/full").open("w") as full:
        finished = version_into(full)
    assert (finished.returncode, finished.stderr) == (1, "Error: No space left on device\n")


def test_logged_progress_leaves_resumed_work_out_of_the_time_left(monkeypatch, capsys):
    clock = iter([0, 0, 5, 20])
    monkeypatch.setattr(progress, "monotonic", lambda: next(clock))
    with progress.progress_bar("Runs") as report:
        for done in (900, 905, 920):
            report(done, 1000)
    assert capsys.readouterr() == ("", "Runs: 920 of 1,000, 0:01:20 left\n")


def test_a_terminal_gets_a_bar_on_standard_error(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with progress.progress_bar("[Runs]") as report:
        report(3, 7)
    out, err = capsys.readouterr()
    assert out == "" and "[Runs]" in err and "3/7" in err


@pytest.mark.parametrize(
    ("command", "reader"),
    [
        *((name, datasets.load) for name in ("analyze", "classify", "train", "report", "animate")),
        ("synchrony", datasets.load),
        ("synchrony", datasets.read_table),
        ("landscape", datasets.read_map),
    ],
)
def test_every_option_of_a_reader_is_a_flag(patchwave, command, reader):
    words = patchwave(command, "--help").out.split()
    assert {"--" + name.replace("_", "-") for name in reader.__kwdefaults__} <= set(words)
