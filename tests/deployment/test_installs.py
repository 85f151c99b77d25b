"""`make test-install` installs into clean environments outside the checkout, and runs the demo there."""

import os
import subprocess
import sys

import pytest

from tests.support.paths import ROOT

pytestmark = pytest.mark.skipif("FOXSPEC_TEST_INSTALL" not in os.environ, reason="run it with `make test-install`")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_outside_install(tmp_path, source):
    def run(*command):
        process = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert process.returncode == 0, process.stdout + process.stderr
        return process.stdout

    run(sys.executable, "-m", "venv", "environment")
    pip, foxspec = (tmp_path / "environment" / "bin" / name for name in ("pip", "foxspec"))
    if source == "wheel":
        run(pip, "wheel", "--no-deps", ROOT)
    run(pip, "install", next(tmp_path.glob("foxspec-*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}")
    assert "Planet: injected 3 m/s" in run(foxspec, "demo")
    run(foxspec, "init", ".")
    summary = run(foxspec, "run", "--raw", "demo/raw", "--line-list", "demo/lamp_lines.csv", "--", "spectra")
    assert "Reduced 10 science frames" in summary
    assert not list((tmp_path / "environment").rglob("*.nbi")), "kernels were cached in the install"
