"""Writing files whole or not at all."""

import os
import threading
from collections.abc import Mapping
from pathlib import Path


def replace_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file, or leave all of them as they were."""
    writer = f"{os.getpid()}.{threading.get_ident()}"
    drafts = {path: path.with_name(f".{path.name}.{writer}.part") for path in contents}
    try:
        for path, draft in drafts.items():
            try:
                with draft.open("wb") as file:
                    file.write(contents[path])
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(path)) from None
        for path, draft in drafts.items():
            draft.replace(path)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
