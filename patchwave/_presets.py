"""The TOML files that ship with a package, by name."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from patchwave._errors import InputError
from patchwave._files import PathLike, as_path
from patchwave._messages import did_you_mean


@cache
def _read_once(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


class Presets:
    """The files in the `presets` folder of `package`."""

    def __init__(self, package: str) -> None:
        paths = (Path(__file__).parent / package / "presets").glob("*.toml")
        self._package = package
        self.files = dict(sorted((path.stem, path) for path in paths))

    def settings(self, name: str) -> dict[str, Any]:
        """A preset's content, which is shared and must not be changed."""
        return _read_once(self.files[name])

    def descriptions(self) -> dict[str, str]:
        return {name: self.settings(name)["description"] for name in self.files}

    def text(self, name: str) -> str:
        if name not in self.files:
            raise InputError(f"{name}: no such preset{self._hint(name)}")
        return self.files[name].read_text(encoding="utf-8")

    def require(self, source: PathLike) -> None:
        """Refuse what names neither a file nor a preset."""
        if str(source) in self.files:
            return
        try:
            as_path(source).lstat()
        except (FileNotFoundError, ValueError):
            raise self.missing(source) from None
        except OSError as error:
            raise InputError(f"{source}: cannot be read: {error.strerror}") from None

    def missing(self, source: PathLike) -> InputError:
        if self._package == "sweep":
            return InputError(
                f"{source}: no such file, nor a shipped sweep ({', '.join(self.files)})"
            )
        return InputError(f"{source}: no such file or preset{self._hint(source)}")

    def _hint(self, name: object) -> str:
        """The end of a message about a name that is not here."""
        return did_you_mean(str(name), list(self.files)) or "; `patchwave presets` lists them"
