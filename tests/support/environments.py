"""Virtual environments apart from the one that runs the tests."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

# uv comes with the `dev` extra. It is used for its speed, and for its choice of the lowest versions.
UV = shutil.which("uv", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}") or "uv"


def run(*command, cwd=None, **variables):
    """Returns what the command printed. The checkout's source is not on its path."""
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    process = subprocess.run(
        list(map(str, command)), cwd=cwd, env=inherited | variables, capture_output=True, text=True
    )
    assert process.returncode == 0, (process.stdout + process.stderr)[-12_000:]
    return process.stdout


@dataclass(frozen=True)
class Environment:
    folder: Path

    @classmethod
    def of(cls, folder, python_version):
        """One that is already there is kept. Python is looked for on the PATH, and through pyenv."""
        if not (folder / "pyvenv.cfg").exists():
            if not (python := shutil.which(f"python{python_version}")):
                pytest.fail(f"this test needs python{python_version} on the PATH")
            run(python, "-m", "venv", "--without-pip", folder, PYENV_VERSION=python_version)
        return cls(folder)

    @property
    def python(self):
        return self.folder / "bin" / "python"

    def install(self, *arguments):
        run(UV, "pip", "install", "--python", self.python, *arguments, CFLAGS="-O0")  # to build a reader quickly

    def pip(self, *arguments):
        self.install("pip")
        return run(self.python, "-m", "pip", *arguments)

    def versions(self):
        frozen = run(UV, "pip", "list", "--python", self.python, "--format", "freeze")
        return dict(line.lower().split("==") for line in frozen.splitlines())
