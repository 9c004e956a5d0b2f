"""Checkpoints: the finished blocks of a campaign, in a text file that survives being killed at any moment.

Each line is the CRC-32 of its text, a space, and JSON. Line 1 has the length of the file as last committed, line 2
the settings, and each later line one block. A block is appended and synced before line 1 is updated in place. So
a torn last line lies beyond the committed length and is dropped, while any damage within it is refused.

The settings and each block also say which version of the detector wrote them. Where they do not, it was version 1.
The settings say which release of exitlab began the file.
"""

import json
import os
import re
import sys
import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, BinaryIO

from exitlab._version import __version__
from exitlab.base import checks
from exitlab.base.errors import Caution, InputError
from exitlab.io.files import PathLike, check_writable, failure, write_file
from exitlab.io.readable import printable
from exitlab.receivers.version import DETECTOR_VERSION

FORMAT_VERSION = 1
VERSION_KEY = "detector_version"
_RELEASE_KEY = "exitlab_version"
_LONGEST_HEAD = 200
_LONGEST_LINE = 2**28
_BLOCK_START = b'00000000 {"task": ['


def _line(value: Any) -> bytes:
    text = json.dumps(value, allow_nan=False).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _is_whole(line: bytes) -> bool:
    return line[:10] == b"%08x {" % zlib.crc32(line[9:-1]) and line.endswith(b"\n")


def _head(length: int) -> bytes:
    return _line({"exitlab_checkpoint": FORMAT_VERSION, "committed_bytes": f"{length:020d}"})


def _differences(saved: Any, wanted: Any, name: str = "") -> Iterator[str]:
    if isinstance(saved, dict) and isinstance(wanted, dict):
        for key in {**saved, **wanted}:
            yield from _differences(saved.get(key), wanted.get(key), key)
    elif saved != wanted:
        yield f"{name} is {checks.show(saved)} there and {checks.show(wanted)} here"


class Checkpoint:
    """A campaign's `Store`. It holds only the positions of the blocks in memory."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self._file = file
        self._name = name
        self._number = 0
        self._positions: dict[tuple[int, ...], int] = {}
        head = self._read(_LONGEST_HEAD)
        if head.get("exitlab_checkpoint") != FORMAT_VERSION:
            version = checks.show(head.get("exitlab_checkpoint"))
            raise self._refusal(f"has format version {version}, and this exitlab reads {FORMAT_VERSION}")
        self._length = int(head["committed_bytes"])
        self.settings = {VERSION_KEY: 1} | self._read()
        self.detector_versions: set[int] = set()
        """Those behind the blocks that this run has taken or added."""

    def resume(self, settings: Mapping[str, Any]) -> None:
        """Check that the file belongs to these settings, and find its blocks."""
        versions = {key: self.settings.get(key) for key in (VERSION_KEY, _RELEASE_KEY)}
        wanted = json.loads(json.dumps(settings)) | versions
        if different := list(_differences(self.settings, wanted)):
            raise self._refusal(f"belongs to other settings: {'; '.join(different[:4])}")
        self._find_committed_blocks()
        self._find_later_blocks()
        if versions[_RELEASE_KEY] != __version__:
            other = (
                f"exitlab {printable(str(versions[_RELEASE_KEY]))}" if versions[_RELEASE_KEY] else "an earlier exitlab"
            )
            message = f"The checkpoint '{self._name}' was begun by {other}, and this is version {__version__}."
            warnings.warn(message, Caution, stacklevel=2)

    def _find_committed_blocks(self) -> None:
        while (position := self._file.tell()) < self._length:
            self._positions[tuple(self._read()["task"])] = position
        if position != self._length:
            raise self._refusal(f"is damaged after line {self._number}")

    def _find_later_blocks(self) -> None:
        """A kill may leave whole blocks that line 1 does not count yet, and then the start of one more."""
        while _is_whole(tail := self._file.readline(_LONGEST_LINE)):
            self._positions[tuple(json.loads(tail[9:])["task"])] = self._length
            self._length = self._file.tell()
        start = re.sub(rb"^[0-9a-f]{1,8}", lambda digits: b"0" * len(digits[0]), tail[: len(_BLOCK_START)])
        if not _BLOCK_START.startswith(start) or tail.endswith(b"\n"):
            raise self._refusal(f"is damaged after line {self._number}")

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"the checkpoint '{self._name}' {reason}. It was left untouched; name another file")

    def _read(self, longest: int = _LONGEST_LINE) -> dict[str, Any]:
        line = self._file.readline(longest)
        self._number = self._number + 1
        if not _is_whole(line):
            cause = "is damaged, or is no exitlab checkpoint" if self._number == 1 else "is damaged or cut short"
            raise self._refusal(f"{cause} (line {self._number})")
        value: dict[str, Any] = json.loads(line[9:])
        return value

    def get(self, task: tuple[int, int]) -> dict[str, Any] | None:
        """A block that an earlier run finished."""
        if task not in self._positions:
            return None
        self._file.seek(self._positions.pop(task))
        entry = self._read()
        self.detector_versions.add(entry.get(VERSION_KEY, 1))
        return dict(entry["record"])

    def put(self, task: tuple[int, int], record: dict[str, Any]) -> None:
        """Append and commit a block."""
        line = _line({"task": task, "record": record, VERSION_KEY: DETECTOR_VERSION})
        self.detector_versions.add(DETECTOR_VERSION)
        try:
            self._file.seek(self._length)
            self._file.truncate()
            self._file.write(line)
            self._file.flush()
            os.fsync(self._file.fileno())
            self._length += len(line)
            self._file.seek(0)
            self._file.write(_head(self._length))
            self._file.flush()
        except OSError as error:
            raise failure("write", self._name, error) from None


def _lock(file: BinaryIO, name: str) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InputError(f"the checkpoint '{name}' is in use by another run") from None
        except OSError:
            pass  # some network file systems have no locks


@contextmanager
def _opened(path: PathLike) -> Iterator[Checkpoint]:
    name = os.fspath(path)
    if not os.path.isfile(path):
        raise InputError(f"the checkpoint '{name}' must be a regular file")
    try:
        file = open(path, "r+b")  # noqa: SIM115
    except OSError as error:
        raise failure("open", path, error) from None
    with file:
        _lock(file, name)
        yield Checkpoint(file, name)


@contextmanager
def open_checkpoint(path: PathLike | None, settings: Mapping[str, Any]) -> Iterator[Checkpoint | None]:
    """The checkpoint at `path`, created if there is none. None without a path."""
    if path is None:
        yield None
        return
    check_writable(path)
    if not os.path.exists(path):
        body = _line({**settings, VERSION_KEY: DETECTOR_VERSION, _RELEASE_KEY: __version__})
        write_file(path, _head(len(_head(0)) + len(body)) + body)
    with _opened(path) as checkpoint:
        checkpoint.resume(settings)
        yield checkpoint


def earlier_settings(path: PathLike | None) -> dict[str, Any]:
    """The settings of a checkpoint that another version of the detector began. Otherwise nothing.

    Each version has its own expected rate, so defaults that follow from that rate must be taken from here to resume.
    """
    if path is None or not os.path.exists(path):
        return {}
    with _opened(path) as checkpoint:
        return checkpoint.settings if checkpoint.settings[VERSION_KEY] != DETECTOR_VERSION else {}
