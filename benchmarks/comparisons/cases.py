"""The cases. A goal is the most that our figure may be of the peer's."""

from functools import partial

from . import ours, peers, servers
from .measure import CORES, SCRATCH, Case, Side
from .tables import ADULT, AMOUNTS, BANK, CATEGORIES, CHAMPION, CURVED, DIABETES, DIGITS, LINEAR, LOG, SPARSE, WIDE, Table

FOLDS = "A default fit grows trees for each of four or eight validation folds, and tries a linear model too. The peer grows one ensemble"
STEPS = "The fit also chooses its regularisation by validation, and holds a rule. The peer makes one fit"
ENSEMBLES = "The model is the mean of its folds' ensembles, so it has several times the trees"
SHARDS = "Rows are also typed, standardised, shuffled and written as shards. The peer stops at a frame in memory"
ROW_BY_ROW = f"Each row is read from raw cells and scored alone, not in a batch. {ENSEMBLES}"
NEW_PROCESS = "Ours starts a process and loads its model each time. The peer is already running"

LIGHTGBM: dict[str, Side] = {"LightGBM": peers.lightgbm_fit}
LIGHTGBM_FORMS = LIGHTGBM | {"LightGBM, one-hot": partial(peers.lightgbm_fit, one_hot=True)}
HUNDRED_TREES = {f"LightGBM{form}": partial(peers.hundred_trees, quantized=bool(form)) for form in ("", ", quantised")}
LOGISTIC = peers.on_one_thread_and_all("scikit-learn", peers.logistic_fit)
IN_PROCESS = partial(ours.train, part=None, flags=["--in-process"])

ODDS = ADULT.under("sex", "gap(recall by sex) <= 0.02", "gap(false_positive_rate by sex) <= 0.02")
RACE = ADULT.under("race", "gap(positive_rate by race) <= 0.03")
FOUR_FIFTHS = ADULT.under("sex", "ratio(positive_rate by sex) >= 0.8")
SLICES = [f"false_positive_rate[age >= {18 + 3 * i} and hours_per_week >= {5 * j}] <= 0.06" for i in range(10) for j in range(10)]
MANY_ROWS = ADULT.resized(1_000_000)


def seconds(goal: float | None) -> dict[str, float | None]:
    return {"seconds": goal}


def adult_fit(name: str, rule: str, table: Table) -> Case:
    return Case(f"fit-{name}", f"Default fit of Adult, {rule}", table, ours.train, LIGHTGBM_FORMS, seconds(4), FOLDS, grows=table == ADULT)


def hundred_trees(name: str, table: Table) -> Case:
    work, goals = f"100 trees, {name}, {{rows}} × 50", {"seconds": 0.5, "loss": 1.005}
    return Case(f"trees-{name}", work, table.resized(500_000), ours.hundred_trees, HUNDRED_TREES, goals, projects=True, seconds=28)


def reading(form: str, goal: float) -> Case:
    side = partial(ours.train, part="read", settings=["model=linear", "steps=1"], form=form.lower())
    peer = {"Polars": partial(peers.polars_read, form.lower())}
    work = f"{form} into shards, {{rows}} × 50"
    return Case(f"read-{form.lower()}", work, LINEAR.under(None), side, peer, seconds(goal), SHARDS, projects=True, seconds=14)


def python_fit(name: str, what: str, table: Table, goal: float | None = None, forms: dict[str, Side] = LIGHTGBM) -> Case:
    return Case(f"python-fit-{name}", f"Python `fit`, {{rows}} rows of {what}", table, ours.python_fit, forms, seconds(goal), FOLDS)


def python_call(name: str, method: str, table: Table, rows: int, goal: float | None) -> Case:
    repeats, explains = 500 if rows == 1 else 3, method == "reasons"
    peer = partial(peers.lightgbm_call, table, repeats, pred_contrib=explains)
    forms = peers.on_one_thread_and_all("LightGBM", peer) if rows == 1 else {"LightGBM": partial(peer, threads=len(CORES))}
    work = f"Python `{method}`, {'one row' if rows == 1 else '{rows} rows'} of {table.name.capitalize()}"
    why = "Each call crosses to the engine's process and back" if rows == 1 else ENSEMBLES
    side = partial(ours.python_call, table, method, repeats)
    return Case(f"python-{name}-{table.name}", work, table.resized(rows), side, forms, seconds(goal), why, grows=rows > 1, seconds=7)


def dotnet(name: str, work: str, peer: str, rows: int | None, why: str) -> Case:
    trained_on, table = (None, CURVED) if rows is None else (CURVED, CURVED.resized(rows))
    peers = {"ML.NET's LightGBM": partial(ours.probe, peer, trained_on)}
    return Case(name, work, table, partial(ours.probe, name, trained_on), peers, why=why, grows=rows is None)


CASES = [
    adult_fit("parity", "parity by sex", ADULT),
    adult_fit("odds", "equalised odds", ODDS),
    adult_fit("race", "parity by race", RACE),
    adult_fit("four-fifths", "four-fifths rule", FOUR_FIFTHS),
    Case(
        "fit-catboost", "Default fit of Adult, no rule", ADULT.under(None), ours.train, {"CatBoost": peers.catboost_fit}, seconds(0.1),
        grows=False,
    ),
    Case(
        "fit-slices", "Fit of Adult under 100 sliced rules", ADULT.under(None, *SLICES), ours.train,
        {"10 rules": lambda table: ours.train(table.under(None, *SLICES[::11]))}, seconds(3),
        "More slices cut the rows into more strata, and each round updates more multipliers", grows=False,
    ),
    Case(
        "fit-cutoffs", "Fit of Adult at three cut-offs", FOUR_FIFTHS, partial(ours.train, settings=["cutoffs=[0.2, 0.3, 0.4]"]),
        {"No cut-offs": ours.train}, seconds(1.5), "The rule is counted and held at four thresholds", grows=False,
    ),
    Case(
        "fit-base-score", "Fit of Adult over a base score", CHAMPION, partial(ours.train, settings=["data.base_score=champion"]),
        {"No base score": partial(ours.train, settings=["data.ignore=champion"])}, seconds(1), grows=False,
    ),
    Case(
        "fit-linear", "Linear fit, {rows} × 50", LINEAR, partial(ours.train, settings=["model=linear"]), LOGISTIC, why=STEPS,
        projects=True,
    ),
    hundred_trees("classes", CURVED),
    hundred_trees("amounts", AMOUNTS),
    reading("CSV", 1),
    reading("Parquet", 3),
    Case(
        "train-grains", "The whole `train` of Adult", ADULT, partial(ours.train, part=None),
        {"`--in-process`": IN_PROCESS}, seconds(1.15),
        "Starting the silo takes the core that would prepare the code ahead, and each round passes to a grain and back",
        grows=False, seconds=14,
    ),
    Case(
        "frontier", "The whole `frontier` of Adult, four bounds", ADULT,
        ours.command(lambda table: ["frontier", table.csv, *ours.job(table), "--bounds", "0.01,0.02,0.05,0.1"]),
        {"One `train --in-process`": IN_PROCESS}, seconds(3), "It trains four models",
    ),
    Case(
        "predict", "The whole `predict`, {rows} rows of Adult", MANY_ROWS,
        ours.command(lambda table: ["predict", ours.model_file(ADULT), table.csv, "--out", SCRATCH / "decisions.csv"]),
        {"Polars and LightGBM": partial(peers.polars_and_lightgbm, ADULT, False)}, why=NEW_PROCESS, projects=True,
    ),
    Case(
        "audit", "The whole `audit`, {rows} rows of Adult", MANY_ROWS,
        ours.command(lambda table: ["audit", ours.model_file(ADULT), table.csv]),
        {"Polars and LightGBM": partial(peers.polars_and_lightgbm, ADULT, True)}, why=NEW_PROCESS,
    ),
    Case(
        "audit-over", "The whole `audit --over`, {rows} decisions", LOG,
        ours.command(lambda table: ["audit", table.csv, "--decision", "label", "--require", *table.rules, "--over", "time"]),
        {"Polars' running rates": peers.polars_running_rates},
        why="Ours starts a process and runs a sequential test. The peer is already running, and tests nothing", seconds=5,
    ),
    python_fit("small", "Adult", ADULT.resized(6000), 3, LIGHTGBM_FORMS),
    python_fit("bank", "Bank", BANK, 3, LIGHTGBM_FORMS),
    python_fit("diabetes", "Diabetes", DIABETES, 3),
    python_fit("amounts", "amounts", AMOUNTS, 3),
    python_fit("categories", "8 columns with 2,000 categories each", CATEGORIES, 3),
    python_fit("wide", "500 columns", WIDE),
    python_fit("classes", "USPS, ten classes and 256 columns", DIGITS, 2),
    Case(
        "python-fit-sparse", "Python `fit`, linear, {rows} sparse rows of 20,000 columns", SPARSE,
        partial(ours.python_fit, model="linear"), LOGISTIC, why=STEPS,
    ),
    *(python_call("row", "predict", table, 1, 0.5) for table in (ADULT, DIABETES)),
    *(python_call("predict", "predict", table, 100_000, 0.4) for table in (ADULT, DIABETES, AMOUNTS)),
    *(python_call("reasons", "reasons", table, 1000, 1) for table in (ADULT, DIABETES)),
    Case(
        "onnx-export", "Python `to_onnx`, 50 columns", CURVED, ours.export, {"CatBoost": peers.catboost_export},
        why="Ours passes the model to the engine as a file, which is parsed again", grows=False, seconds=5,
    ),
    Case(
        "onnx-predict", "ONNX Runtime, {rows} × 50", CURVED.resized(50_000), partial(ours.onnx, CURVED),
        {"CatBoost's graph": partial(peers.catboost_onnx, CURVED)}, why="Our graph also encodes each raw column", seconds=7,
    ),
    dotnet("library-fit", "`Trainer.TrainAsync`, {rows} × 50", "peer-fit", None, FOLDS),
    dotnet("library-row", "`Classifier.Predict`, one row of 50", "peer-row", 1000, ROW_BY_ROW),
    dotnet("mlnet-fit", "ML.NET `Fit`, {rows} × 50", "peer-fit", None, FOLDS),
    dotnet("mlnet-transform", "ML.NET `Transform`, {rows} × 50", "peer-transform", 50_000, ROW_BY_ROW),
    Case(
        "serve", f"`serve`, a request of one row, on {servers.CONNECTIONS} connections", ADULT, servers.serve,
        {f"FastAPI, {n} worker{'s' * (n > 1)}": partial(servers.fastapi, workers=n) for n in {1, len(CORES)}}, {"seconds": 0.2, "p99": 1},
        grows=False, seconds=50,
    ),
    Case(
        "serve-memory", "`serve` after 1,100,000 requests", ADULT, partial(servers.serve, after_requests=1_100_000),
        {"After 100,000": partial(servers.serve, after_requests=100_000)}, {"peak": 1.1}, grows=False,
    ),
    Case(
        "cluster", "A whole linear job on two silos, {rows} × 50", LINEAR.resized(5_000_000), partial(servers.cluster, silos=2),
        {"One silo": partial(servers.cluster, silos=1)}, seconds(0.6), grows=False, projects=True,
    ),
]
