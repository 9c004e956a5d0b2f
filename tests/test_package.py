import ast
import doctest
import os
import re
import shlex
from pathlib import Path

import pytest

import exitlab

ROOT = Path(__file__).parents[1]
LAYERS = ["model", "special", "denoisers", "theory", "simulation", "coding", "verify", "io", "plotting", "cli"]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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


@pytest.mark.parametrize(
    "module", [exitlab, exitlab.denoisers, exitlab.gchi2, exitlab.plotting, exitlab.verify, exitlab.coding]
)
def test_every_public_name_exists_and_is_documented(module):
    text = (ROOT / "docs" / "interface.md").read_text()
    assert [name for name in module.__all__ if not hasattr(module, name) or not re.search(rf"`{name}\b", text)] == []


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


EXAMPLES = {
    "clipping_receiver": "clipping 12 dB above the mean power: 3.35",
    "design_a_link": "simulated: 3.",
    "detect_your_samples": " 0 of 2253 bits wrong, CRC passed",
    "draw_an_exit_chart": "stage 1: 3.125 bpcu",
    "predict_a_rate": "Unreliable at 22 dB",
    "verify_a_denoiser": "ok    finite at extreme arguments",
}


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_example(path, python):
    assert EXAMPLES[path.stem] in python(path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_docs_run_and_their_links_resolve(page, cli):
    """Blocks marked pycon are doctests. In those marked console, `$ exitlab` lines run, and print what follows."""
    text = page.read_text()
    assert [link for link in re.findall(r"\]\(([^)#:]+)[)#]", text) if not (page.parent / link).exists()] == []
    sessions = "\n".join(re.findall(r"```pycon\n(.*?)```", text, re.DOTALL))
    test = doctest.DocTestParser().get_doctest(sessions, {"exitlab": exitlab}, page.name, None, 0)
    assert doctest.DocTestRunner().run(test).failed == 0
    for block in re.findall(r"```console\n(.*?)```", text, re.DOTALL):
        for command, *printed in (part.splitlines() for part in block.split("$ exitlab ")[1:]):
            done = cli("", *shlex.split(command.replace("examples/", f"{ROOT}/examples/"), comments=True))
            assert done.returncode == 0, done.stderr
            assert [line for line in printed if line not in done.stdout + done.stderr] == []
