"""Checksums that follow the end of an archive's netCDF content.

The netCDF library's own checksums leave gaps: a chunk of zeros passes them, a damaged chunk
index reads as missing data, and a damaged header can hang the library. So the head of the file
is checked before the library sees it, and each record after it has been read.

Other programs ignore the seal, and drop it when they edit or copy the data. A checksum kept in
a variable would outlive such an edit, and make a sound file look damaged.
"""

import struct
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave.datasets.netcdf import DAMAGED, HDF5_SIGNATURE, blocks

_MARK = b"PWSEAL01"
# The mark, the size and checksum of the head, and the number of records.
_FOOTER = struct.Struct("<8sQIQ")
_CHECKSUM = np.dtype("<u4")
# Where each version of HDF5's superblock gives the size of the content.
_SIZE_AT = {0: 40, 1: 44, 2: 28, 3: 28}


def checksums(variables: Iterable[NDArray[Any]]) -> NDArray[np.uint32]:
    """The CRC-32 of each record, running through `variables` as little-endian bytes."""
    arrays = [np.ascontiguousarray(each, each.dtype.newbyteorder("<")) for each in variables]
    sums = [0] * len(arrays[0])
    for array in arrays:
        sums = [zlib.crc32(array[at : at + 1].data, so_far) for at, so_far in enumerate(sums)]
    return np.array(sums, dtype=_CHECKSUM)


def _head_checksum(path: Path, size: int) -> int:
    checksum = 0
    with path.open("rb") as stream:
        for block in blocks(0, size, 1):
            checksum = zlib.crc32(stream.read(block.stop - block.start), checksum)
    return checksum


def append_seal(path: Path, head_size: int, record_checksums: bytes | bytearray) -> None:
    """Seal a closed file, whose first `head_size` bytes hold all but the records."""
    records = len(record_checksums) // _CHECKSUM.itemsize
    footer = _FOOTER.pack(_MARK, head_size, _head_checksum(path, head_size), records)
    with path.open("ab") as stream:
        stream.write(record_checksums)
        stream.write(footer)


def bytes_after_content(path: Path) -> int:
    """How far a netCDF-4 file goes on past the end that its header gives."""
    with path.open("rb") as stream:
        head = stream.read(64)
    if len(head) < 64 or not head.startswith(HDF5_SIGNATURE) or head[8] not in _SIZE_AT:
        return 0
    return path.stat().st_size - struct.unpack_from("<Q", head, _SIZE_AT[head[8]])[0]


@dataclass(frozen=True)
class Seal:
    """The seal of an archive whose head has been found sound."""

    path: Path
    records: int

    def check(self, block: slice, variables: Iterable[NDArray[Any]]) -> None:
        """Refuse the records in `block` unless they are what was written."""
        with self.path.open("rb") as stream:
            stream.seek(-_FOOTER.size - _CHECKSUM.itemsize * (self.records - block.start), 2)
            written = stream.read(_CHECKSUM.itemsize * (block.stop - block.start))
        wrong = np.flatnonzero(checksums(variables) != np.frombuffer(written, _CHECKSUM))
        if wrong.size:
            raise InputError(f"{DAMAGED}: record {block.start + wrong[0]} fails its checksum")


def read_seal(path: Path) -> Seal | None:
    """Check the head of `path` against its seal. None if it has no seal."""
    size = path.stat().st_size
    if size < _FOOTER.size:
        return None
    with path.open("rb") as stream:
        stream.seek(-_FOOTER.size, 2)
        mark, head_size, checksum, records = _FOOTER.unpack(stream.read(_FOOTER.size))
    if mark != _MARK:
        return None
    if head_size > size or _head_checksum(path, head_size) != checksum:
        raise InputError(f"{DAMAGED}: its header fails its checksum")
    if bytes_after_content(path) != _FOOTER.size + _CHECKSUM.itemsize * records:
        raise InputError(f"{DAMAGED}: it is not the size that its header says")
    return Seal(path, records)
