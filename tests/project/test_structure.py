"""Rules of the tree: imports run one way, and environments, pins and generated files stay in step."""

import ast
import re
import runpy
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement

from foxspec.pipeline.stages import CALIBRATION_STAGES, VERSIONS
from tests.support.paths import ROOT

SOURCE = ROOT / "src" / "foxspec"
LAYERS = [
    *(
        "version",
        "errors",
        "constants",
        "resources",
        "process",
        "parallel",
        "numerics",
        "inputs",
        "settings",
        "compiled",
    ),
    *("instrument", "products", "archive", "calibration", "extraction", "wavelength", "velocity", "reduction"),
    *("quality", "export", "report", "simulation", "pipeline", "cli"),
]
OPTIONAL_KERNEL = "foxspec.instrument.lzw"  # without Numba, a library unpacks the frames
DISTRIBUTIONS = {"yaml": "pyyaml", "erfa": "pyerfa"}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PINS = [line.split()[0] for line in (ROOT / "constraints.txt").read_text().splitlines()]
RULES = "\n".join(path.read_text() for path in (ROOT / "workflow" / "rules").glob("*.smk"))
ENVIRONMENTS = {
    re.search(r'stage\("(\w+)"', rule)[1]: re.search(r'envs/(.*)"', rule)[1]
    for rule in RULES.split("\nrule ")[1:]
    if "shell:" in rule
}


def imports(path, at_top=False):
    tree = ast.parse(path.read_text())
    for node in tree.body if at_top else ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))


def libraries(module, seen):
    """The distributions that a module of ours needs, through its imports at the top of each file."""
    path = SOURCE.parent / f"{module.replace('.', '/')}.py"
    if module not in seen and path.is_file():
        seen.add(module)
        if "@kernel" in path.read_text() and module != OPTIONAL_KERNEL:
            yield "numba"
        yield from re.findall(r'find_spec\("(plotly)"\)', path.read_text())  # needed for its files, and not imported
        for name in imports(path, at_top=True):
            if (top := name.partition(".")[0]) == "foxspec":
                yield from libraries(name, seen)
            elif top not in sys.stdlib_module_names:
                yield DISTRIBUTIONS.get(top, top)


def pins_of(environment):
    return yaml.safe_load((ROOT / "envs" / environment).read_text())["dependencies"][-1]["pip"]


def test_imports_run_one_way():
    for path in SOURCE.rglob("*.py"):
        layer = path.relative_to(SOURCE).parts[0].removesuffix(".py")
        for name in (name for name in imports(path) if name.startswith("foxspec.") and not layer.startswith("__")):
            assert LAYERS.index(name.split(".")[1]) <= LAYERS.index(layer), f"{path} imports {name}"


@pytest.mark.parametrize("environment", sorted(path.name for path in (ROOT / "envs").iterdir()))
def test_an_environment_has_the_lock_files_pins_of_just_what_its_rules_import(environment):
    assert set(ENVIRONMENTS) == set(VERSIONS) and set(pins_of(environment)) <= set(PINS)
    stages = [f"foxspec.pipeline.stages.{stage}" for stage, name in ENVIRONMENTS.items() if name == environment]
    needed = {library for module in (*stages, "foxspec.pipeline.execute") for library in libraries(module, set())}
    assert {pin.partition("==")[0] for pin in pins_of(environment)} - {"pyerfa"} == needed - {"pyerfa"}


def test_jobs_on_pixels_do_without_pandas():
    modules = (f"foxspec.pipeline.stages.{stage}" for stage in (*CALIBRATION_STAGES, "extract"))
    assert "pandas" not in {
        name for module in (*modules, "foxspec.pipeline.execute") for name in libraries(module, set())
    }


def test_the_lock_file_is_within_pyprojects_ranges():
    locked = dict(pin.split("==") for pin in PINS)
    extras = (text for texts in PROJECT["optional-dependencies"].values() for text in texts)
    for wanted in map(Requirement, (*PROJECT["dependencies"], *extras)):
        assert locked[wanted.name] in wanted.specifier


def test_the_library_pins_nothing_and_the_snakefile_asks_for_the_same_snakemake():
    ranges = {r.name: {s.operator: s.version for s in r.specifier} for r in map(Requirement, PROJECT["dependencies"])}
    assert all({">="} <= bounds.keys() <= {">=", "<"} for bounds in ranges.values())
    assert f'min_version("{ranges["snakemake"][">="]}")' in (ROOT / "Snakefile").read_text()


def test_the_schema_and_the_manuals_keys_are_current():
    for path, text in runpy.run_path(str(ROOT / "scripts" / "describe_config.py"))["wanted"]().items():
        assert path.read_text() == text, "run scripts/describe_config.py"
