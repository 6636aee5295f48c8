"""The `distopt` command: hands over to the engine."""

import os
import signal
import subprocess
import sys

from distopt._executable import find_executable


def main() -> None:
    command = [find_executable(), *sys.argv[1:]]
    if os.name == "posix":
        os.execv(command[0], command)

    # Windows cannot replace a process. Ctrl-C reaches the engine too, which stops in its own time.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.exit(subprocess.call(command))


if __name__ == "__main__":
    main()
