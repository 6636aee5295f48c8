"""The tables of the cases: public ones from DISTOPT_DATA, and generated ones. Each has a column `label`."""

import os
import subprocess
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import scipy.sparse
from lightgbm import LGBMClassifier
from sklearn.model_selection import cross_val_predict

from .measure import SMOKE, TOOL, WORK, made

SMOKE_ROWS = 400


@dataclass(frozen=True)
class Table:
    name: str
    rows: int
    make: Callable[["Table"], Any]
    """Gives a data frame, or a command that writes CSV to the path that is added to it."""
    rules: tuple[str, ...] = ("gap(positive_rate by group) <= 0.02",)
    group: str | None = "group"
    """The column that the rules group by. Our model does not learn from it, so neither do the peers."""
    amounts: bool = False

    @property
    def count(self) -> int:
        return min(self.rows, SMOKE_ROWS) if SMOKE else self.rows

    @property
    def random(self) -> np.random.Generator:
        """Each size is another draw."""
        return np.random.default_rng(self.rows)

    @property
    def csv(self) -> Path:
        return made(WORK / f"{self.name}-{self.rows}.csv", self._write)

    @property
    def parquet(self) -> Path:
        return made(self.csv.with_suffix(".parquet"), lambda path: pyarrow.parquet.write_table(pyarrow.csv.read_csv(self.csv), path))

    def resized(self, rows: int) -> "Table":
        return replace(self, rows=rows)

    def under(self, group: str | None, *rules: str) -> "Table":
        return replace(self, group=group, rules=rules)

    def read(self, grouped: bool = False) -> tuple[pd.DataFrame, "pd.Series[Any]"]:
        """X and y. Text is categorical, as the peers need it."""
        X = with_categories(pd.read_parquet(self.parquet))
        pa.default_memory_pool().release_unused()
        y = X.pop("label")
        return X if grouped or self.group is None else X.drop(columns=self.group), y

    def _write(self, path: Path) -> None:
        rows = self.make(self)
        if isinstance(rows, pd.DataFrame):
            options = pyarrow.csv.WriteOptions(quoting_style="none")
            pyarrow.csv.write_csv(pa.Table.from_pandas(rows, preserve_index=False), path, options)
        else:
            subprocess.run([*rows, path], check=True, capture_output=True)


def with_categories(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.astype(dict.fromkeys(frame.select_dtypes(exclude="number"), "category"))


def sparse_rows(table: Table, columns: int = 20_000, entries: int = 30) -> tuple[Any, Any]:
    """X and y. A row has one entry in each of `entries` bands of columns."""
    random, band = table.random, columns // entries
    indices = random.integers(0, band, (table.count, entries)) + np.arange(entries) * band
    X = scipy.sparse.csr_array((random.random(indices.size), indices.ravel(), np.arange(table.count + 1) * entries), (table.count, columns))
    return X, X @ random.normal(size=columns) + random.logistic(size=table.count) > 0


def _drawn(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    return frame.sample(table.count, replace=table.count > len(frame), random_state=0)


def _public(name: str, label: str, positive: str, table: Table) -> pd.DataFrame:
    frame = pd.read_csv(Path(os.environ["DISTOPT_DATA"], "tables", f"{name}-train.csv"), keep_default_na=False)
    frame["label"] = (frame.pop(label) == positive).astype(int)
    return _drawn(frame, table)


def _digits(table: Table) -> pd.DataFrame:
    cells = np.loadtxt(Path(os.environ["DISTOPT_DATA"], "published", "zip.train.gz"))
    return _drawn(pd.DataFrame(cells[:, 1:]).add_prefix("x").assign(label=cells[:, 0].astype(int)), table)


def _with_champion(table: Table) -> pd.DataFrame:
    frame = ADULT.make(table)
    X = with_categories(frame.drop(columns=["label", "sex"]))
    return frame.assign(champion=cross_val_predict(LGBMClassifier(verbose=-1), X, frame["label"], method="predict_proba")[:, 1])


def _curved(table: Table, columns: int = 50) -> pd.DataFrame:
    """The label needs trees, and the features reveal the group."""
    random = table.random
    x, group = random.standard_normal((table.count, columns)), random.random(table.count) < 0.4
    x[group, :3] += 0.8
    signal = x[:, 0] + np.sin(2 * x[:, 3]) + x[:, 4] * x[:, 5] - np.abs(x[:, 6]) + (x[:, 7] > 1) + 0.2 * x[:, 8:20].sum(axis=1)
    amount = signal + random.logistic(size=table.count)
    label = amount.round(4) if table.amounts else (amount > 0).astype(int)
    return pd.DataFrame(x.round(4)).add_prefix("x").assign(group=group.astype(int), label=label)


def _categories(table: Table, columns: int = 8, values: int = 2000) -> pd.DataFrame:
    random = table.random
    codes, group = (values * random.random((table.count, columns)) ** 3).astype(int), random.integers(0, 2, table.count)
    codes[:, 0] += group
    label = random.normal(0, 0.6, values + 1)[codes].sum(axis=1) + random.logistic(size=table.count) > 0
    return ("v" + pd.DataFrame(codes).astype(str)).add_prefix("x").assign(group=group, label=label.astype(int))


def _log(table: Table) -> pd.DataFrame:
    random = table.random
    group, label = random.integers(0, 2, table.count), (random.random(table.count) < 0.3).astype(int)
    return pd.DataFrame({"time": np.arange(table.count) // 10, "group": group, "label": label})


def _linear(table: Table) -> list[str]:
    return [TOOL, "generate", "--rows", str(table.count), "--features", "50", "--groups", "2", "--out"]


ADULT = Table("adult", 32_561, partial(_public, "adult", "income", ">50K")).under("sex", "gap(positive_rate by sex) <= 0.02")
CHAMPION = replace(ADULT, name="champion", make=_with_champion)
BANK = Table("bank", 25_000, partial(_public, "bank", "y", "yes")).under("age_band", "gap(positive_rate by age_band) <= 0.05")
DIABETES = Table("diabetes", 20_000, partial(_public, "diabetes", "readmitted", "yes")).under("race", "gap(recall by race) <= 0.03")
DIGITS = Table("digits", 7291, _digits).under(None, "each(error by label) <= 0.1")
CURVED = Table("curved", 20_000, _curved)
AMOUNTS = Table("amounts", 20_000, _curved, ("gap(mean_prediction by group) <= 0.3",), amounts=True)
WIDE = Table("wide", 3000, partial(_curved, columns=500))
CATEGORIES = Table("categories", 20_000, _categories)
SPARSE = Table("sparse", 100_000, sparse_rows).under(None, "false_positive_rate <= 0.1")
LOG = Table("log", 1_000_000, _log)
LINEAR = Table("linear", 1_000_000, _linear)
