"""`make test-slurm` runs this beside a one-node cluster."""

import os
import subprocess

import pytest

pytestmark = pytest.mark.skipif("IN_LOOPBACK_CLUSTER" not in os.environ, reason="run it with `make test-slurm`")


def test_a_cluster_gives_the_same_bytes_as_a_local_run(project, archive):
    archive.add(*project.night(frames=3))
    project.use(archive)
    project.config |= {"wavelength": {"line_list": "vizier"}, "extraction": {"batch_size": 2}}
    project.cli()
    local = project.results()
    project.move_results("on the cluster")
    # This cluster keeps no accounts, and a test cannot wait for the usual polling.
    quick = ["--slurm-status-command", "squeue", "--slurm-no-account", "--slurm-init-seconds-before-status-checks", 2]
    ran = project.cli("--profile", "slurm", *quick, "--seconds-between-status-checks", 2, cores=4).ran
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
