"""The manual's Python and the notebook run as printed."""

import re

import nbformat
import pytest
from conftest import ROOT, linear
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

pytestmark = pytest.mark.filterwarnings("ignore::distopt.DistOptWarning")


@pytest.fixture
def top_of_a_clone(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_on_a_page_run(top_of_a_clone, page):
    names = {}
    for example in re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL):
        exec(example, names)

    assert names["model"].status_ == "met"


def test_each_requirement_in_the_table_for_users_of_fairlearn_can_be_met(loans):
    table = (ROOT / "docs/python.md").read_text().partition("## Coming from Fairlearn")[2]
    requirements = re.findall(r"\| `(\w+\(\w+ by [^`]+)` \|", table)

    assert len(requirements) == 8
    for requirement in requirements:
        assert linear(requirement.replace("home", "job")).fit(*loans).status_ == "met"


def test_the_notebook_runs_and_shows_the_report(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    (tmp_path / "loans.csv").symlink_to(ROOT / "examples/loans.csv")
    notebook = nbformat.read(ROOT / "examples/loans.ipynb", as_version=4)
    nbformat.validate(notebook)

    kernel = AsyncKernelManager(ip="127.0.0.1")
    NotebookClient(notebook, kernel, resources={"metadata": {"path": tmp_path}}).execute(cleanup_kc=True)

    pages = [output.get("data", {}).get("text/html", "") for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any(page.startswith("<iframe") for page in pages)
