"""DistOpt's side of the cases: through the command, Python, ONNX and .NET."""

import json
import os
import pickle
import shutil
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import distopt

from .measure import SCRATCH, TOOL, Figures, Turns, made, peak_of_children, repeated, timed
from .tables import Table, sparse_rows

ROWS_TO_WARM_UP = 300
TEST_ROWS = 200_000


def run(*arguments: object) -> tuple[dict[str, Any], Figures]:
    """A command's JSON document, with its whole time and its peak memory."""
    peak, printed = SCRATCH / "peak", SCRATCH / "printed"

    # The peak that the system reports for a child starts at its parent's, so a small program stands between.
    command = ["/usr/bin/time", "-qo", str(peak), "-f", "%M", TOOL, *map(str, arguments), "--json"]
    runs = []
    with printed.open("w") as output:
        seconds = timed(lambda: runs.append(subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True)))["seconds"]
    if runs[0].returncode not in (0, 3):
        raise RuntimeError(runs[0].stderr)
    return json.loads(printed.read_text()), {"seconds": seconds, "peak": 1024 * int(peak.read_text())}


def job(table: Table, settings: Sequence[str] = ()) -> list[object]:
    """The flags of a training command, whose output folder is emptied."""
    shutil.rmtree(SCRATCH / "out", ignore_errors=True)
    pairs = [*(("--require", rule) for rule in table.rules), *(("--set", setting) for setting in settings)]
    return ["--label", "label", "--out", SCRATCH / "out", *(word for pair in pairs for word in pair)]


def train(table: Table, *, part: str | None = "fit", settings: Sequence[str] = (), flags: Sequence[str] = (), form: str = "csv") -> Turns:
    """One `part` of the result's seconds, or the whole command."""
    while True:
        result, figures = run("train", getattr(table, form), *job(table, settings), *flags)
        yield figures if part is None else figures | {"seconds": result["seconds"][part]}


def hundred_trees(table: Table) -> Turns:
    settings = ["model={kind: trees, trees: 100, leaves: 31}", "data.ignore=group", f"minimize={'rmse' if table.amounts else 'log_loss'}"]
    while True:
        result, figures = run("train", table.parquet, "--test", table.resized(TEST_ROWS).parquet, *job(table.under(None), settings))
        yield figures | {"seconds": result["seconds"]["fit"], "loss": result["objective"]["test"]}


def command(arguments: Callable[[Table], Sequence[object]]) -> Callable[[Table], Turns]:
    def turns(table: Table) -> Turns:
        while True:
            yield run(*arguments(table))[1]

    return turns


def estimator(table: Table, **parameters: Any) -> Any:
    if table.amounts:
        return distopt.ConstrainedRegressor(table.rules, allow_miss=True, verbose=False, **parameters)
    return distopt.ConstrainedClassifier(table.rules, allow_miss=True, verbose=False, **parameters)


def fitted(table: Table) -> Any:
    def write(path: Path) -> None:
        path.write_bytes(pickle.dumps(estimator(table).fit(*table.read(grouped=True))))

    return pickle.loads(made(SCRATCH / f"{table.name}.pickle", write).read_bytes())


def model_file(table: Table) -> Path:
    (SCRATCH / table.name).mkdir(exist_ok=True)
    return made(SCRATCH / table.name / "model.json", lambda path: fitted(table).save(path))


def python_fit(table: Table, **parameters: Any) -> Turns:
    X, y = sparse_rows(table) if table.make is sparse_rows else table.read(grouped=True)
    model = estimator(table, **parameters).fit(X[:ROWS_TO_WARM_UP], y[:ROWS_TO_WARM_UP])
    yield from repeated(lambda: model.fit(X, y))


def python_call(trained_on: Table, method: str, repeats: int, table: Table) -> Turns:
    call, X = getattr(fitted(trained_on), method), table.read()[0]
    call(X)
    yield from repeated(lambda: call(X), repeats)


def export(table: Table) -> Turns:
    model = fitted(table)
    model.to_onnx()
    yield from repeated(lambda: model.to_onnx(SCRATCH / "ours.onnx"), 3)


def onnx(trained_on: Table, table: Table) -> Turns:
    graph = made(SCRATCH / "graph.onnx", lambda path: fitted(trained_on).to_onnx(path))
    import onnxruntime

    session, X = onnxruntime.InferenceSession(graph, providers=["CPUExecutionProvider"]), table.read()[0]
    inputs = {column.name: X[[column.name]].to_numpy() for column in session.get_inputs()}
    yield from repeated(lambda: session.run(None, inputs))


def probe(name: str, trained_on: Table | None, table: Table) -> Turns:
    """One of the calls of benchmarks/Probes, which takes a turn for each line that it reads."""
    program = [os.environ["DISTOPT_BENCHMARK_PROBES"], name, str((trained_on or table).csv), str(table.csv)]
    with subprocess.Popen(program, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdin and process.stdout
        while True:
            print(file=process.stdin, flush=True)
            yield {"seconds": float(process.stdout.readline()), "peak": peak_of_children()}
