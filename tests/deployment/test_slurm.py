"""`make test-slurm` runs this beside a one-node cluster."""

import os
import subprocess

import pytest

from tests.support.project import LATER_NIGHT
from tests.support.scratch import STOPPED, failing_run

pytestmark = pytest.mark.skipif("IN_LOOPBACK_CLUSTER" not in os.environ, reason="run it with `make test-slurm`")

# This cluster keeps no accounts, and a test cannot wait for the usual polling.
ON_THE_CLUSTER = ["--profile", "slurm", "--slurm-status-command", "squeue", "--slurm-no-account"]
ON_THE_CLUSTER += ["--slurm-init-seconds-before-status-checks", 2, "--seconds-between-status-checks", 2]


def test_a_cluster_gives_the_same_bytes_as_a_local_run(project, archive):
    archive.add(*project.night(frames=3))
    project.use(archive)
    project.config |= {"wavelength": {"line_list": "vizier"}, "extraction": {"batch_size": 2}}
    project.cli()
    local = project.results()
    project.move_results("on the cluster")
    ran = project.cli(*ON_THE_CLUSTER, cores=4).ran
    assert project.results() == local
    jobs = subprocess.run(
        ["squeue", "--noheader", "--states=all", "--format=%T %k %m"], capture_output=True, text=True
    ).stdout
    assert (
        jobs.count("COMPLETED")
        == len(jobs.splitlines())
        == sum(rule != "line_list" and "fetch" not in rule for rule, _ in ran)
    )
    assert "rule_extract" in jobs and "900M" in jobs and "rule_fetch" not in jobs and "rule_line_list" not in jobs


def test_grouped_jobs_that_keep_failing_end_the_run(project, archive):
    archive.add(*project.night(frames=1), *project.night(LATER_NIGHT, frames=1))
    project.use(archive)
    project.config["scratch_nights"] = 1
    grouped = ["--retries", 0, "--groups", "master_flat=night", "wavelength=night"]
    run = ["foxspec", "run", "--config", project.config_file, "--", "spectra"]
    said = failing_run(project, [*run, *ON_THE_CLUSTER, *grouped])
    assert said.count(STOPPED) == 1 and "AttributeError" not in said, said
