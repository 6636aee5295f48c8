"""Writes the user's files."""

import os
import uuid
from pathlib import Path


def write_whole(path: Path, contents: bytes) -> None:
    """Writes a file whole or not at all: a reader, or a crash, sees the old contents or the new."""
    temporary = path.with_name(f"{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(contents)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as failure:
        raise OSError(failure.errno, failure.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)
