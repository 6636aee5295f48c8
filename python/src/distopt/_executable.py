"""Where the engine is."""

import os
from pathlib import Path

from distopt._errors import EngineError


def find_executable() -> str:
    """The engine that `DISTOPT_ENGINE` names, or else the one that came in the wheel."""
    bundled = Path(__file__).parent / "engine" / ("distopt.exe" if os.name == "nt" else "distopt")
    path = Path(os.environ.get("DISTOPT_ENGINE") or bundled)
    if not path.is_file():
        raise EngineError(f"There is no engine at {path}. Install the package with pip, or name a build of the engine in DISTOPT_ENGINE.")
    return str(path.absolute())
