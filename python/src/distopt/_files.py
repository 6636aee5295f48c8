"""Writes the user's files."""

import os
import shutil
import uuid
from pathlib import Path
from typing import Literal

from distopt._engine import Engine

Format = Literal["model", "onnx", "report"]


def check_output(engine: Engine, path: str | os.PathLike[str], kind: Format) -> None:
    """Raises `ValueError` if the path holds anything but an earlier output of this kind."""
    engine.request({"call": "check_output", "path": os.path.abspath(path), "format": kind})


def write_output(engine: Engine, path: str | os.PathLike[str], kind: Format, contents: bytes) -> None:
    """Writes a file whole or not at all: a reader, or a crash, sees the old contents or the new. Its mode and any link are kept."""
    check_output(engine, path, kind)
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f"{target.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with temporary.open("xb") as file:
            if target.exists():
                shutil.copymode(target, temporary)
            file.write(contents)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as failure:
        raise OSError(failure.errno, failure.strerror, os.fspath(path)) from None
    finally:
        temporary.unlink(missing_ok=True)
