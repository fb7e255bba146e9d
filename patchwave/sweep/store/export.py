"""Writing the journal out as results.csv and results.nc, a piece at a time."""

import json
import re
from typing import Any

import numpy as np

from patchwave import __version__
from patchwave._files import replacing
from patchwave.datasets.archive.netcdf import CONVENTIONS, new_file, set_attributes
from patchwave.datasets.text.csv_output import write_csv
from patchwave.sweep.rows import with_whole_counts
from patchwave.sweep.store.folder import Folder
from patchwave.sweep.store.journal import Journal


def write_results(journal: Journal, folder: Folder) -> None:
    """Replace both tables. Every planned run must have ended."""
    with (
        replacing(folder.results_csv) as temporary,
        temporary.open("w", encoding="utf-8", errors="replace", newline="") as stream,
    ):
        for number, piece in enumerate(journal.results()):
            write_csv(with_whole_counts(piece), stream, header=number == 0)
    with new_file(folder.results_netcdf) as file:
        variables = _define(file, journal, folder)
        start = 0
        for piece in journal.results():
            for name, variable in variables.items():
                as_text = {"dtype": object, "na_value": ""} if variable.dtype is str else {}
                variable[start : start + len(piece)] = piece[name].to_numpy(**as_text)
            start += len(piece)


def _define(file: Any, journal: Journal, folder: Folder) -> dict[str, Any]:
    manifest = folder.manifest()
    set_attributes(
        file,
        {
            "Conventions": CONVENTIONS,
            "title": manifest["title"],
            "history": f"Written by patchwave {__version__}",
            "sweep_format_version": manifest["format_version"],
            "sweep_seed": str(manifest["seed"]),
            "base_spec": json.dumps(manifest["base"]),
            "source": json.dumps(manifest["given"]) if manifest["given"] else None,
        },
    )
    file.createDimension("row", journal.planned())
    variables = {}
    for name, kind in journal.result_types().items():
        # CF names hold only letters, digits and underscores; `long_name` has the column's own.
        safe = re.sub(r"\W", "_", name, flags=re.ASCII)
        safe = safe if safe[:1].isalpha() else f"column_{safe}"
        while safe in (*file.variables, *file.dimensions):
            safe += "_"
        variable = file.createVariable(
            safe,
            {int: "i8", float: "f8", str: str}[kind],
            ("row",),
            fill_value=np.nan if kind is float else None,
        )
        variable.long_name = name
        if name != "run":
            variable.coordinates = "run"
        variables[name] = variable
    return variables
