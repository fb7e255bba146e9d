"""The drivers command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from patchwave._errors import InputError
from patchwave.cli.driver_flags import DRIVER_FLAGS, read_with_drivers, require_drivers
from patchwave.cli.file_flags import RUN_FLAGS
from patchwave.cli.inputs import require_inputs
from patchwave.cli.options import Format, Species
from patchwave.cli.output import print_rows
from patchwave.cli.readers import with_flags
from patchwave.cli.table_flags import TABLE_FLAGS

_SHOWN = ["driver", "band", "coherence", "phase", "p_value", "synchrony_explained", "cross_terms"]


@with_flags(DRIVER_FLAGS | RUN_FLAGS | TABLE_FLAGS)
def drivers(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="Site series, wide or long; or a run.")
    ],
    species: Species = "host",
    output_format: Format = "table",
    **flags: Any,
) -> None:
    """Test whether drivers, such as the weather, explain the synchrony of site series.

    Prints each driver's wavelet coherence in each band, its phase and p-value, and the share of
    synchrony that it explains alone; then the joint model of all the drivers. Series meet by site
    and time. For a run, a driver may be one of its variables, such as parasitoid.
    """
    if not flags["driver"]:
        raise InputError("--driver: name at least one, such as --driver rain.csv")
    require_inputs(table, flags["coordinates"])
    require_drivers(flags)

    from patchwave import analyze

    data, options = read_with_drivers(table, flags)
    found = analyze.summarize_drivers(data, species=species, **options)
    joint = ["joint_share", "joint_p_value"] * (len(options["drivers"]) > 1)
    print_rows(found, output_format, columns=_SHOWN + joint)
