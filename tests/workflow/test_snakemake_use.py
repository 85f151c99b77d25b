"""The workflow without the foxspec command."""

import subprocess
import sys

from tests.support.paths import ROOT


def snakemake(*arguments, cwd):
    process = subprocess.run(
        [sys.executable, "-m", "snakemake", "--cores", "2", *arguments], cwd=cwd, capture_output=True, text=True
    )
    assert process.returncode == 0, process.stdout + process.stderr
    return process.stdout + process.stderr


def test_plain_snakemake_does_what_foxspec_run_does_and_makes_its_own_report(project):
    project.add(*project.night())
    project.run("front_page")
    expected = project.results()
    project.move_results("plain")
    project.config_file.write_text(project.config_file.read_text(), encoding="utf-16")
    assert "Reduced 2 science frames" in snakemake("--snakefile", ROOT / "Snakefile", cwd=project.folder)
    assert project.results() == expected
    assert "Nothing to be done" in snakemake("--snakefile", ROOT / "Snakefile", cwd=project.folder)
    assert project.cli("--report", "report.html").ran == set()
    assert "HD_1234" in (project.folder / "report.html").read_text()


def test_as_a_module_in_a_papers_snakefile(project):
    project.add(*project.night())
    text = (ROOT / "docs" / "library.md").read_text().split("```snakemake\n")[1].split("```")[0]
    (project.folder / "Snakefile").write_text(text.replace("tau_Cet", "HD_1234"))
    (project.folder / "paper.yaml").write_text(
        f'{{"title": "ours", "foxspec": {project.config_file.read_text()}}}'.replace(str(project.layout.out), "results")
    )
    project.config_file.write_text("this: is not foxspec's")
    snakemake(cwd=project.folder)
    assert (project.folder / "table1.csv").read_text().count("HARPS.2012") == 2
