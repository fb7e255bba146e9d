"""Finding files, and writing them so that a failure never harms what was stored."""

import glob
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from patchwave._errors import InputError

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """`path` with `~` expanded. A name such as "~draft.nc", which is nobody's home, is kept."""
    try:
        return Path(path).expanduser()
    except RuntimeError:
        return Path(path)


def existing_file(path: PathLike) -> Path:
    """`path`, once it is known to be a regular file that can be read and is not empty."""
    file = as_path(path)
    try:
        if file.is_dir():
            raise InputError(f"{path}: is a folder, not a file")
        if file.exists() and not file.is_file():
            raise InputError(f"{path}: is not a regular file; save it to disk first")
        with file.open("rb") as stream:
            if not stream.read(1):
                raise InputError(f"{path}: is empty")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    return file


def is_pattern(path: Path) -> bool:
    """A name that exists is taken as it is, even if it holds brackets."""
    return not os.path.lexists(path) and glob.escape(str(path)) != str(path)


def stamp_of(path: Path) -> list[int] | None:
    """The bytes in a file, or in a folder or pattern of them, and the latest change; or None."""
    with suppress(OSError, ValueError):
        found = [path] if path.exists() else map(Path, glob.glob(str(path)))  # noqa: PTH207
        files = (file for each in found for file in (each.rglob("*") if each.is_dir() else [each]))
        if stats := [file.stat() for file in files if file.is_file()]:
            return [sum(each.st_size for each in stats), max(each.st_mtime_ns for each in stats)]
    return None


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and rename it to `path` once the block succeeds."""
    # Resolved, so that a link keeps pointing at the new content.
    target = as_path(path).resolve()
    if target.is_dir():
        raise InputError(f"{path}: is a folder; give the name of a file")
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: is not a regular file, so it cannot be replaced")
    temporary = target.with_name(f".{target.name[:60]}.{secrets.token_hex(4)}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch(exist_ok=False)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def require_disk(path: PathLike, size: float, advice: str) -> None:
    """Refuse to start writing `size` bytes to `path` if its disk has no room for them."""
    target = as_path(path).resolve()
    with suppress(OSError):
        free = shutil.disk_usage(next(folder for folder in target.parents if folder.exists())).free
        if size > free:
            raise InputError(
                f"{path}: needs about {size / 1e6:,.0f} MB, and its disk has "
                f"{free / 1e6:,.0f} MB free; {advice}"
            )
