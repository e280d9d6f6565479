import ast
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from dunkelflaute._workflow import template

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PINS = (ROOT / "envs/requirements.txt").read_text().splitlines()
LAYERS = [
    ["_errors", "_files", "_settings"],
    ["_networks"],
    ["_sources"],
    ["_tables"],
    ["_grid", "_weather"],
    ["_case"],
    ["_solver"],
    ["_results"],
    ["_figures", "_own_years"],
    ["_assess"],
    ["_secure"],
    ["_workflow"],
    ["_cli", "__init__"],
]
SOLVER_LAYERS = [
    ["wording"],
    ["memory"],
    ["checkpoint", "lp", "pace", "saved", "settings", "tuning"],
    ["network"],
    ["model"],
    ["master", "result", "years"],
    ["operate"],
    ["search", "sequential"],
    ["dispatch", "solve", "__init__"],
]
PROVES = [
    "master/bound.py",
    "search/events/period_costs.py",
    "search/events/surplus.py",
    "model/spare.py",
    "model/solved.py",
]
HEURISTICS = {
    "tuning",
    "idle",
    "assets",
    "traces",
    "resolution",
    "adversary",
    "schedules",
    "scarcity",
    "aggregate",
}


def imported_by(file):
    """The dotted names that a file imports from the package, even inside a function, as lists without its name."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        for top, *rest in (f"{name}.__init__".split(".") for name in names):
            if top == "dunkelflaute":
                yield rest


def test_imports_follow_the_data():
    package = ROOT / "src/dunkelflaute"
    layer = {part: number for number, parts in enumerate(LAYERS) for part in parts}
    for file in package.rglob("*.py"):
        own = file.relative_to(package).parts[0].removesuffix(".py")
        limit = 2 if own == "_solver" else layer[own]  # the solver knows nothing of how a case is built
        parts = {part if part.startswith("_") else "__init__" for part, *_ in imported_by(file)}
        wrong = {part for part in parts if part != own and layer[part] >= limit}
        assert not wrong, f"{file} imports {sorted(wrong)}"


def test_imports_within_the_solver_point_one_way():
    solver = ROOT / "src/dunkelflaute/_solver"
    layer = {part: number for number, parts in enumerate(SOLVER_LAYERS) for part in parts}
    for file in solver.rglob("*.py"):
        own = file.relative_to(solver).parts[0].removesuffix(".py")
        parts = {name[1] for name in imported_by(file) if name[0] == "_solver"}
        wrong = {part for part in parts if part != own and layer[part] >= layer[own]}
        assert not wrong, f"{file} imports {sorted(wrong)}"
        assert own != "lp" or "pypsa" not in file.read_text(encoding="utf-8").lower(), file


def test_what_proves_imports_no_heuristic():
    for name in PROVES:
        imported = {
            part for dotted in imported_by(ROOT / "src/dunkelflaute/_solver" / name) for part in dotted
        }
        assert not imported & HEURISTICS, name


def test_the_conda_file_has_the_pinned_list():
    assert yaml.safe_load((ROOT / "envs/environment.yaml").read_text())["dependencies"][-1] == {"pip": PINS}


def test_the_pins_satisfy_every_declared_dependency():
    pinned = {pin.name: next(iter(pin.specifier)).version for pin in map(Requirement, PINS)}
    extras = [line for lines in PROJECT["optional-dependencies"].values() for line in lines]
    for needed in map(Requirement, PROJECT["dependencies"] + extras):
        assert needed.specifier.contains(pinned[canonicalize_name(needed.name)]), needed


@pytest.mark.parametrize(
    ("name", "too_old"),
    [
        ("shapely", "2.0.7"),  # no orient_polygons
        ("geopandas", "1.0.1"),  # no make_valid(method=...)
        ("pymetis", "2025.2.1"),
        ("snakemake-executor-plugin-slurm", "2.0.3"),
    ],
)
def test_versions_that_lack_what_the_code_calls_are_excluded(name, too_old):
    declared = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["slurm"]
    (needed,) = (line for line in map(Requirement, declared) if line.name == name)
    assert not needed.specifier.contains(too_old)


def test_a_failed_install_names_the_supported_pythons(tmp_path):
    for name in ("envs/requirements.txt", "pyproject.toml", ".venv/bin/pip", ".venv/bin/python"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("#!/bin/sh\nexit 1\n")
        (tmp_path / name).chmod(0o755)
    make = ["make", "-s", "-f", ROOT / "Makefile", "venv", f"PYTHON={sys.executable}"]
    run = subprocess.run(make, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode and "3.11 to 3.13, on Linux or a Mac with Apple silicon" in run.stderr
    assert "On Linux on Arm, pymetis is compiled" in run.stderr
    assert not (tmp_path / ".venv/.installed").exists()


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert (citation["version"], citation["license"]) == (PROJECT["version"], PROJECT["license"])


def test_a_wheel_built_from_the_sdist_carries_the_package_and_the_workflow(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", ROOT]
    subprocess.run(build, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        sources = (path for path in (ROOT / "src/dunkelflaute").rglob("*") if path.is_file())
        wanted = {
            path.relative_to(ROOT / "src").as_posix() for path in sources if path.parent.name != "__pycache__"
        }
        assert wanted <= set(archive.namelist())
    init = "import dunkelflaute._cli as c; assert 'site/dunk' in c.__file__; c.main(['init', '../study'])"
    subprocess.run([sys.executable, "-c", init], cwd=tmp_path / "site", check=True)
    for name, path in template._shipped().items():
        assert (tmp_path / "study" / name).read_bytes() == path.read_bytes()
