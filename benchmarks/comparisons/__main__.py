"""Runs the cases, stores each one's figures as it ends, and rewrites the manual's table from all that are stored."""

import argparse
import json
import shutil
import sys
import time
import warnings
from fnmatch import fnmatch

from . import page
from .cases import CASES
from .measure import RESULTS, SCRATCH, SideFailed, measure

parser = argparse.ArgumentParser(prog="benchmarks/run [--smoke]")
parser.add_argument("--list", action="store_true", help="name the cases")
parser.add_argument("--page", action="store_true", help="only rewrite the table, from the stored figures")
parser.add_argument("patterns", nargs="*", default=["*"], metavar="CASE", help="a name, or a pattern such as 'python-*'")
arguments = parser.parse_args()
if unknown := [pattern for pattern in arguments.patterns if not any(fnmatch(case.name, pattern) for case in CASES)]:
    parser.error(f"no case is named {unknown[0]}; see --list")
if arguments.list:
    print(*(f"{case.name:24}{case.title}" for case in CASES), sep="\n")
    sys.exit()

warnings.simplefilter("ignore")
RESULTS.mkdir(parents=True, exist_ok=True)
shutil.rmtree(SCRATCH, ignore_errors=True)
SCRATCH.mkdir()
failed = []
for case in [] if arguments.page else CASES:
    if any(fnmatch(case.name, pattern) for pattern in arguments.patterns):
        start, stored = time.monotonic(), RESULTS / f"{case.name}.json"
        stored.unlink(missing_ok=True)
        try:
            stored.write_text(json.dumps(measure(case) | {"setting": page.setting()}))
        except SideFailed as failure:
            failed.append(case.name)
            print(f"{case.name} failed: {failure}", file=sys.stderr)
        for row in page.rows_of(case):
            print(f"{time.monotonic() - start:4.0f} s {row.text}", flush=True)
        page.write(CASES)

page.write(CASES)
sys.exit(f"Failed: {' '.join(failed)}" if failed else 0)
