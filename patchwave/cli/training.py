"""The train command, and the two ways in which users label their runs."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from patchwave._errors import InputError
from patchwave._files import as_path
from patchwave.cli.file_flags import RUN_FLAGS
from patchwave.cli.inputs import require_inputs
from patchwave.cli.options import Format, check_output, output_option
from patchwave.cli.output import print_rows, say
from patchwave.cli.progress import progress_bar
from patchwave.cli.readers import given, with_flags
from patchwave.cli.table_flags import TABLE_FLAGS

# With `regime`, the CSV that `classify` prints can be corrected and used as labels.
_HEADINGS = (("file", "path"), ("label", "class", "regime"))
_SEPARATORS = ",;\t|"


@with_flags(RUN_FLAGS | {"encoding": TABLE_FLAGS["encoding"]})
def train(
    labels: Annotated[
        Path,
        typer.Argument(
            metavar="LABELS",
            help="A table with columns file and label, or a folder with a subfolder a class.",
        ),
    ],
    output: Annotated[Path, output_option("FILE", "The model to write, as JSON.")],
    output_format: Format = "table",
    **reading: Any,
) -> None:
    """Train a classifier on your own labelled runs.

    A table's label column may also be called class or regime. Its files may be folders or globs,
    and are relative to the table. One bad file stops the training. Give the result to classify,
    sweep or report as --model.
    """
    check_output(output, ".json", inputs=[labels])
    require_inputs(labels)

    from patchwave import classify, datasets

    options = given(reading)
    labelled = _labelled_runs(as_path(labels), reading["encoding"], bool(options.get("stack")))
    with progress_bar("Measuring") as progress:

        def runs() -> Iterator[Any]:
            for done, (stored, _) in enumerate(labelled):
                progress(done, len(labelled))
                yield datasets.load(stored.source, **stored.options | options)

        model = classify.train(runs(), [label for _, label in labelled])
    classify.save_model(model, output)
    counts = sorted(Counter(label for _, label in labelled).items())
    print_rows([{"label": label, "runs": count} for label, count in counts], output_format)
    say(f"Wrote {output} (model {model.id_})")


def _labelled_runs(source: Path, encoding: str | None, stack: bool) -> list[tuple[Any, str]]:
    """Each stored run, once, with its label."""
    from patchwave._files import existing_file
    from patchwave.sweep.reanalysis.finding import stored_runs

    labelled: dict[Path, tuple[Any, str]] = {}
    for place, label in _subfolders(source) if source.is_dir() else _rows(source, encoding):
        # With a map for each time step, a class's folder holds a folder for each run.
        folders = [each for each, _ in _subfolders(place)] if stack and source.is_dir() else []
        for stored in stored_runs(folders or place, stack=stack):
            if stored.error:
                raise InputError(stored.error)
            file = Path(stored.labels["file"])
            if not stack and not file.is_dir():
                existing_file(file)
            earlier = labelled.setdefault(file.resolve(), (stored, label))[1]
            if earlier != label:
                raise InputError(f"{file}: is labelled both {earlier!r} and {label!r}")
    if not labelled:
        raise InputError(f"{source}: labels no runs; give a row for each, or a subfolder a class")
    return list(labelled.values())


def _subfolders(folder: Path) -> Iterator[tuple[Path, str]]:
    for child in sorted(folder.iterdir()):
        if child.is_dir() and not child.name.startswith("."):
            yield child, child.name


def _rows(table: Path, encoding: str | None) -> Iterator[tuple[Path, str]]:
    """Each row's file, folder or glob, which is relative to the table, and its label."""
    from patchwave._messages import naming
    from patchwave.datasets.text.decoding import read_text
    from patchwave.datasets.text.delimited import split_rows

    text = read_text(table, encoding=encoding)
    above, separator, columns = _header(table, text)
    with naming(table):
        header, *rows = split_rows(text, separator, above)[0]
    for row in rows:
        if not any(row.cells) or row.cells == header.cells or row.cells[0].startswith("#"):
            continue
        file, label = (row.cells[column] if column < len(row.cells) else "" for column in columns)
        if not file or not label:
            raise InputError(f"{table}: line {row.line} needs both a file and a label")
        yield table.parent / as_path(file), label


def _header(table: Path, text: str) -> tuple[int, str, list[int]]:
    """The number of lines above the header, its separator, and the columns of files and labels."""
    for above, line in enumerate(text.split("\n")):
        for separator in _SEPARATORS:
            names = [name.strip().strip('"').strip().lower() for name in line.split(separator)]
            found = [[name for name in known if name in names] for known in _HEADINGS]
            if all(found):
                return above, separator, [names.index(headings[0]) for headings in found]
    raise InputError(f"{table}: needs a header with the columns file and label")
