"""The file of a saved policy.

It is Stable-Baselines3's own zip with one more entry, `threshenv.json`. Only that entry and the
weights are read back, never the pickles beside them: so a file outlives the library versions that
wrote it, and opening one runs no code from it.
"""

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

from ..atomic import replace_files

FORMAT = 2
#: What a task adds to the observation. Format 2 is format 1 with any of these in `task`.
EXTRAS = ("features", "stock")
_METADATA, _WEIGHTS = "threshenv.json", "policy.pth"
_FIELDS = {
    "algorithm": str,
    "adapters": dict,
    "settings": dict,
    "steps": int,
    "task": dict,
    "family": str,
}
_TASK_FIELDS = {"offline": bool, "steps": int, "reveal_acceptance": bool}


def write_policy(path: Path, model: Any, metadata: dict[str, Any]) -> None:
    """Write the file whole or not at all."""
    content = io.BytesIO()
    model.save(content)
    version = 2 if metadata["task"].keys() & EXTRAS else 1  # which older releases can then read
    with zipfile.ZipFile(content, "a") as archive:
        text = json.dumps({"format": version, **metadata}, indent=2, default=repr)
        archive.writestr(_METADATA, text)
    replace_files({path: content.getvalue()})


def read_policy(content: bytes, name: str) -> tuple[dict[str, Any], bytes]:
    """The metadata and the serialized weights. `name` is for messages."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if _METADATA not in archive.namelist():
                raise ValueError(
                    f"{name} was not saved by `threshenv train` or meta_train; to score a model "
                    "that you trained yourself, load it and use FunctionAgent"
                )
            metadata = json.loads(archive.read(_METADATA))
            _check(metadata, name)
            return metadata, archive.read(_WEIGHTS)
    except (zipfile.BadZipFile, zlib.error, json.JSONDecodeError, KeyError) as error:
        raise ValueError(f"{name} is damaged, or no saved policy: {error}") from None


def _check(metadata: Any, name: str) -> None:
    _need_fields(metadata, {"format": int}, name)
    if metadata["format"] > FORMAT:
        raise ValueError(
            f"{name} has format {metadata['format']}, and this threshenv reads up to format "
            f"{FORMAT}: upgrade threshenv"
        )
    _need_fields(metadata, _FIELDS, name)
    _need_fields(metadata["task"], _TASK_FIELDS, name)
    _need_fields(metadata["task"], {key: int for key in EXTRAS if key in metadata["task"]}, name)
    _need_fields(metadata["adapters"], {"actions": str, "cells": int, "history": bool}, name)


def _need_fields(record: Any, fields: dict[str, Any], name: str) -> None:
    for field, kind in fields.items():
        if not isinstance(record, dict) or not isinstance(record.get(field), kind):
            raise ValueError(f"{name} is damaged: its {_METADATA} has no valid {field!r}")
