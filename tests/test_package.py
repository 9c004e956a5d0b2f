import ast
import os
import re
from pathlib import Path

import pytest

import exitlab

ROOT = Path(__file__).parents[1]
LAYERS = [
    "base", "special", "model", "denoisers", "evolution", "theory", "design", "receivers", "coding", "io",
    "glm", "simulation", "capture", "verify", "reports", "plotting", "cli",
]  # fmt: skip


def imports_against_the_layers(source, layer):
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{'exitlab' if node.level else node.module}.{alias.name}" for alias in node.names]
    allowed = {*LAYERS[: LAYERS.index(layer) + 1], "_version"}
    return [name for name in names if name.split(".")[0] == "exitlab" and [*name.split("."), ""][1] not in allowed]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_to_lower_layers(layer):
    files = list((ROOT / "exitlab" / layer).glob("*.py"))
    assert files
    assert [(file.name, bad) for file in files for bad in imports_against_the_layers(file.read_text(), layer)] == []


def test_every_package_is_a_layer_with_tests_of_its_own():
    packages = {path.parent.name for path in (ROOT / "exitlab").glob("*/__init__.py")}
    assert packages == set(LAYERS)
    assert [layer for layer in LAYERS if not list((ROOT / "tests" / layer).glob("test_*.py"))] == []


def test_the_engine_knows_nothing_of_fibre():
    sources = [path.read_text() for path in (ROOT / "exitlab" / "evolution").glob("*.py")]
    assert [source for source in sources if re.search(r"^from exitlab\.model\.link", source, re.MULTILINE)] == []


@pytest.mark.parametrize(
    "line", ["from exitlab.simulation import gvamp", "from exitlab import simulate", "def f():\n import exitlab.io"]
)
def test_the_import_check_can_fail(line):
    assert imports_against_the_layers(line, "theory")


def test_predicting_loads_nothing_heavy(python):
    script = "import sys; from exitlab.cli.main import main; main(['predict']); print(*sys.modules)"
    loaded = set(python("-c", script).splitlines()[-1].split())
    assert "scipy" in loaded
    assert not loaded & {"numba", "matplotlib", "sympy", "mpmath", "hypothesis", "dask", "distributed", "rich"}
    assert not loaded & {"scipy.optimize", "scipy.interpolate"}


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_outside_the_checkout(source, python, tmp_path):
    pip = ("-m", "pip", "--quiet", "--disable-pip-version-check")
    offline = ("--no-deps", "--no-build-isolation", "--no-index")
    if source == "wheel":
        python(*pip, "wheel", *offline, "--wheel-dir", tmp_path, ROOT)
    elif not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git repository")
    python(*pip, "install", *offline, "--target", "site", next(tmp_path.glob("*.whl"), f"git+{ROOT.as_uri()}"))
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    script = "import exitlab; print(exitlab.__file__, exitlab.predict(exitlab.Link(), 22).regime)"
    assert python("-c", script, env=environment).split() == [str(tmp_path / "site/exitlab/__init__.py"), "['reliable']"]
    assert python(tmp_path / "site/bin/exitlab", "--version", env=environment) == f"exitlab {exitlab.__version__}\n"
    assert (tmp_path / "site/exitlab/py.typed").exists()
