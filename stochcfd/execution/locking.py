"""Keeps a second run out of a folder that is in use."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stochcfd.errors import InputError, RunError


@contextmanager
def exclusive_use(folder: Path) -> Iterator[None]:
    """The system releases the lock when the process ends, however it ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder / ".lock", os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise InputError(
            f"cannot write to the folder {folder} ({error.strerror}); choose another with -o"
        ) from None
    try:
        try:
            _lock(descriptor)
            marker = None
        except (BlockingIOError, PermissionError):
            raise RunError(
                f"another run is using {folder}; wait for it, or choose another folder with -o"
            ) from None
        except OSError:  # some network file systems have no locks
            marker = _claim_by_marker(folder)
        try:
            yield
        finally:
            if marker:
                marker.rmdir()
    finally:
        os.close(descriptor)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _claim_by_marker(folder: Path) -> Path:
    marker = folder / ".in-use"
    try:
        marker.mkdir()
    except FileExistsError:
        raise RunError(
            f"another run may be using {folder}, whose file system has no locks; if none is, remove {marker}"
        ) from None
    return marker
