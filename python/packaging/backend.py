"""A PEP 517 build backend: publishes the engine with the .NET SDK, and zips it with the package as a wheel.

It needs only the standard library, so the package builds offline and beside any version of setuptools. Those before 70.1 cannot
write a wheel on their own.
"""

import base64
import csv
import hashlib
import io
import os
import platform
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree import ElementTree

PROJECT = Path(__file__).resolve().parents[1]

# In a source distribution the engine's sources lie within the project. In a clone they lie around it.
ENGINE_SOURCES = PROJECT / "engine" if (PROJECT / "engine").is_dir() else PROJECT.parent
ENGINE_SOURCE_NAMES = ["src", "Directory.Build.props", "Directory.Packages.props", "global.json", "LICENSE"]

# By .NET runtime identifier, the oldest platform that .NET 10 supports.
PLATFORM_TAGS = {
    "linux-x64": "manylinux_2_27_x86_64",
    "linux-arm64": "manylinux_2_27_aarch64",
    "linux-musl-x64": "musllinux_1_2_x86_64",
    "linux-musl-arm64": "musllinux_1_2_aarch64",
    "osx-x64": "macosx_14_0_x86_64",
    "osx-arm64": "macosx_14_0_arm64",
    "win-x64": "win_amd64",
    "win-arm64": "win_arm64",
}

# TorchSharp's native library needs a later glibc than .NET does. A wheel for earlier ones is built without it.
TORCH_GLIBC = (2, 34)

Settings = Mapping[str, str] | None


def build_wheel(wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None) -> str:
    """Builds for this machine, or for the one that `--config-settings runtime=osx-arm64` names."""
    runtime = _runtime(config_settings)
    name = f"distopt-{_version()}-{_tag(config_settings)}.whl"
    with tempfile.TemporaryDirectory(prefix="distopt-wheel-") as temporary:
        root = Path(temporary)
        shutil.copytree(PROJECT / "src" / "distopt", root / "distopt", ignore=shutil.ignore_patterns("__pycache__"))
        _publish_engine(runtime, root / "distopt" / "engine")
        if not _holds_torch(config_settings):
            for library in (root / "distopt" / "engine").glob("*LibTorchSharp.*"):
                library.unlink()
        information = prepare_metadata_for_build_wheel(temporary, config_settings)
        _write_wheel(root, f"{information}/RECORD", Path(wheel_directory, name))
    return name


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: Settings = None) -> str:
    """Lets pip resolve the dependencies before the engine is built."""
    tag = _tag(config_settings)
    folder = Path(metadata_directory, f"distopt-{_version()}.dist-info")
    folder.mkdir(exist_ok=True)
    (folder / "METADATA").write_bytes(_metadata())
    (folder / "WHEEL").write_text(f"Wheel-Version: 1.0\nGenerator: distopt\nRoot-Is-Purelib: false\nTag: {tag}\n")
    (folder / "entry_points.txt").write_text("[console_scripts]\ndistopt = distopt.__main__:main\n")
    shutil.copy(ENGINE_SOURCES / "LICENSE", folder)
    return folder.name


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    """The package with the engine's sources, from which the .NET SDK can build a wheel."""
    stem = f"distopt-{_version()}"
    with tarfile.open(Path(sdist_directory, f"{stem}.tar.gz"), "w:gz") as archive:
        for name in ("pyproject.toml", "README.md", "packaging", "src"):
            archive.add(PROJECT / name, f"{stem}/{name}", filter=lambda entry: None if "__pycache__" in entry.name else entry)
        for name in ENGINE_SOURCE_NAMES:
            archive.add(ENGINE_SOURCES / name, f"{stem}/engine/{name}")
        entry = tarfile.TarInfo(f"{stem}/PKG-INFO")
        entry.size = len(_metadata())
        archive.addfile(entry, io.BytesIO(_metadata()))
    return f"{stem}.tar.gz"


def _version() -> str:
    properties = ENGINE_SOURCES / "Directory.Build.props"
    if not properties.exists():
        raise SystemExit("The engine's sources are missing. Install from the python folder of a whole clone, with pip 21.3 or later.")
    return ElementTree.parse(properties).findtext(".//Version", "")


def _metadata() -> bytes:
    fields = (PROJECT / "packaging" / "METADATA").read_text("utf-8").format(version=_version())
    return f"{fields}\n{(PROJECT / 'README.md').read_text('utf-8')}".encode()


def _runtime(settings: Settings) -> str:
    system = {"darwin": "osx", "win32": "win"}.get(sys.platform, sys.platform)
    if system == "linux" and platform.libc_ver()[0] != "glibc":
        system = "linux-musl"
    machine = platform.machine().lower()
    architecture = {"x86_64": "x64", "amd64": "x64", "aarch64": "arm64"}.get(machine, machine)
    runtime = (settings or {}).get("runtime", f"{system}-{architecture}")
    if runtime not in PLATFORM_TAGS:
        raise SystemExit(f"No wheel can be built for {runtime}. The runtimes are {', '.join(PLATFORM_TAGS)}.")
    return runtime


def _holds_torch(settings: Settings) -> bool:
    """As `--config-settings torch=false` says, and by default unless this machine could not install such a wheel."""
    library, version = platform.libc_ver()
    is_too_old = library == "glibc" and tuple(map(int, version.split(".")[:2])) < TORCH_GLIBC
    return (settings or {}).get("torch", str(not is_too_old)).lower() != "false"


def _tag(settings: Settings) -> str:
    runtime = _runtime(settings)
    needs_later_glibc = runtime == "linux-x64" and _holds_torch(settings)
    return "py3-none-" + ("manylinux_{}_{}_x86_64".format(*TORCH_GLIBC) if needs_later_glibc else PLATFORM_TAGS[runtime])


def _publish_engine(runtime: str, folder: Path) -> None:
    dotnet = shutil.which("dotnet")
    if dotnet is None:
        raise SystemExit("Building distopt takes the .NET 10 SDK, but 'dotnet' is not on the PATH. A built wheel needs no .NET.")

    # Analyzers change nothing in the output, and take most of the time. No build server is left running.
    command = [dotnet, "publish", "src/Coordinator", "--configuration", "Release", "--runtime", runtime, "--self-contained"]
    command += ["--output", str(folder), "--disable-build-servers", "--verbosity", "quiet", "--nologo"]
    command += ["-p:RunAnalyzers=false", "-p:PublishDocumentationFile=false", "-p:PublishReferencesDocumentationFiles=false"]
    if subprocess.run(command, cwd=ENGINE_SOURCES, env=os.environ | {"DOTNET_CLI_TELEMETRY_OPTOUT": "1"}).returncode != 0:
        raise SystemExit("The engine could not be built. See the messages of 'dotnet publish' above.")


def _write_wheel(root: Path, record_name: str, target: Path) -> None:
    record = io.StringIO()
    rows = csv.writer(record, lineterminator="\n")
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as wheel:
        for file in _files(root):
            name, contents = file.relative_to(root).as_posix(), file.read_bytes()
            digest = base64.urlsafe_b64encode(hashlib.sha256(contents).digest()).rstrip(b"=").decode()
            wheel.write(file, name)
            rows.writerow([name, f"sha256={digest}", len(contents)])
        rows.writerow([record_name, "", ""])
        wheel.writestr(record_name, record.getvalue())


def _files(root: Path) -> Iterator[Path]:
    return (path for path in sorted(root.rglob("*")) if path.is_file())
