"""The files that a run reads, which no description of an agent or a problem can know of."""

import hashlib
import importlib.util
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from .sources import is_users_file

_NO_INPUTS = ("/proc/", "/sys/", "/dev/")
_COMPILERS = ("numba.", "threshenv.compilation.")  # they read sources and caches, not data
_WRITING = os.O_WRONLY | os.O_RDWR

_watching: list["Inputs"] = []


class Inputs:
    """What one agent's runs have read in this process, since a later run may use it unread."""

    def __init__(self) -> None:
        self._opened: set[str] = set()
        self._written: set[str] = set()
        self._digests: dict[str, str] = {}

    @contextmanager
    def watched(self) -> Iterator[None]:
        _listen()
        _watching.append(self)
        try:
            yield
        finally:
            _watching.pop()

    def digests(self) -> dict[str, str]:
        """A digest by path. A file that the runs also write is their log or their cache."""
        for path in self._opened - self._written - self._digests.keys():
            wanted = is_users_file(path) and not path.startswith(_NO_INPUTS)
            self._digests[path] = file_digest(path) if wanted else ""
        here = os.getcwd() + os.sep  # relative, so that a project can move
        return {
            path.removeprefix(here): digest
            for path, digest in sorted(self._digests.items())
            if digest and path not in self._written
        }

    def _note(self, file: Any, flags: int) -> None:
        path = os.path.abspath(os.fsdecode(file))
        if path.endswith(".pyc"):
            path = importlib.util.source_from_cache(path)
        (self._written if flags & _WRITING else self._opened).add(path)


def file_digest(path: str) -> str:
    """Of the contents, or "" for what is no readable file."""
    digest = hashlib.sha256()
    with suppress(OSError):
        if Path(path).is_file():
            with open(path, "rb") as file:
                while block := file.read(2**20):
                    digest.update(block)
            return digest.hexdigest()[:20]
    return ""


def _is_compiling() -> bool:
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    return any(str(frame.f_globals.get("__name__")).startswith(_COMPILERS) for frame in frames)


@cache
def _listen() -> None:
    def hear(event: str, details: tuple[Any, ...]) -> None:
        if event == "open" and _watching and not _is_compiling():
            with suppress(TypeError, ValueError, OSError):  # as for a file given by its number
                _watching[-1]._note(details[0], details[2])

    sys.addaudithook(hear)
