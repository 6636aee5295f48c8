"""Installs the package as users do, and uses it where there is no .NET."""

import os
import subprocess
import sys
import sysconfig
import tarfile
import venv
from pathlib import Path

import pytest
from conftest import ROOT

TRAIN = """
import distopt, pandas as pd, sys
assert distopt.__file__.startswith(sys.prefix)
X = pd.read_csv("rows.csv")
y = X.pop("label")
model = distopt.ConstrainedClassifier("gap(positive_rate by group) <= 0.05").fit(X, y)
print(model.status_, len(model.predict(X)))
"""


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install_and_use(source, folder):
    venv.create(folder / "venv", with_pip=True)
    programs = folder / "venv" / "bin"
    building = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "DISTOPT_ENGINE")}
    run(programs / "python", "-m", "pip", "install", "--no-index", "--no-build-isolation", "--no-deps", source, env=building)

    clean = {"cwd": folder, "env": {"PATH": str(programs), "DOTNET_ROOT": str(folder / "absent")}}
    run("distopt", "generate", "--rows", 2000, "--features", 5, "--out", "rows.csv", **clean)
    run("distopt", "train", "rows.csv", "--label", "label", "--require", "positive_rate <= 0.3", **clean)

    # Until now the environment held nothing but pip. It borrows the package's dependencies from this one.
    clean["env"]["PYTHONPATH"] = sysconfig.get_path("purelib")
    assert run("python", "-c", TRAIN, **clean) == "met 2000\n"


@pytest.mark.long
def test_the_wheel_needs_no_dotnet(tmp_path):
    run(sys.executable, "-m", "pip", "wheel", "--no-index", "--no-deps", "--wheel-dir", tmp_path, ROOT / "python")
    (wheel,) = tmp_path.glob("distopt-*.whl")

    install_and_use(wheel, tmp_path)


@pytest.mark.long
def test_the_package_installs_from_a_git_url(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("This checkout is not a git repository.")
    install_and_use(f"git+{ROOT.as_uri()}#subdirectory=python", tmp_path)


def test_the_backend_needs_only_the_standard_library_and_its_sdist_holds_the_engine(tmp_path):
    build = "import backend, sys; print(backend.build_sdist(sys.argv[1]), end='')"
    name = run(sys.executable, "-S", "-c", build, tmp_path, cwd=ROOT / "python" / "packaging")
    with tarfile.open(tmp_path / name) as archive:
        archive.extractall(tmp_path, filter="data")
    unpacked = tmp_path / name.removesuffix(".tar.gz")

    describe = "import backend, sys; print(backend.prepare_metadata_for_build_wheel(sys.argv[1]), end='')"
    information = Path(tmp_path, run(sys.executable, "-S", "-c", describe, tmp_path, cwd=unpacked / "packaging"))

    assert (information / "METADATA").read_bytes() == (unpacked / "PKG-INFO").read_bytes()
    assert (unpacked / "engine/src/Coordinator/Program.cs").is_file()
    assert (unpacked / "PKG-INFO").read_text().startswith("Metadata-Version: 2.2")


@pytest.mark.parametrize("torch, tag", [("true", "manylinux_2_34_x86_64"), ("false", "manylinux_2_27_x86_64")])
def test_a_wheel_names_the_glibc_that_its_libraries_need(tmp_path: Path, torch: str, tag: str) -> None:
    settings = {"runtime": "linux-x64", "torch": torch}
    describe = f"import backend, sys; print(backend.prepare_metadata_for_build_wheel(sys.argv[1], {settings}), end='')"
    information = Path(tmp_path, run(sys.executable, "-S", "-c", describe, tmp_path, cwd=ROOT / "python" / "packaging"))

    assert f"Tag: py3-none-{tag}" in (information / "WHEEL").read_text()
