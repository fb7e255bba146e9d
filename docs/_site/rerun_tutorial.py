"""For `make tutorial`: runs the tutorial in an empty folder, and stores its outputs in it."""

import os
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

TUTORIAL = Path(__file__).parents[1] / "tutorial.ipynb"


def main() -> None:
    notebook = nbformat.read(TUTORIAL, as_version=4)
    # With another backend, the kernel would not show the figures.
    os.environ.pop("MPLBACKEND", None)
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, record_timing=False).execute(cwd=folder)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # Progress bars and the notice of compiling depend on the machine.
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    nbformat.write(notebook, TUTORIAL)


if __name__ == "__main__":
    main()
