from dataclasses import replace

import pytest

from tests.support.project import NEXT_NIGHT, STAR, Project, edited


@pytest.fixture(scope="session")
def hostile_name():
    return """=1+1 "a'b"/../$x$ </script><script>alert(1)</script><b>%{x}"""


@pytest.fixture(scope="session")
def reported(tmp_path_factory, observatory, miniature_file, hostile_name):
    """A whole run, with an ordinary frame, a shifted one, a faint one, and one on a night without calibrations."""
    project = Project(tmp_path_factory.mktemp("report") / "my project #1", observatory, miniature_file)
    star = replace(STAR, name=hostile_name)
    project.frames = {
        "plain": project.science(star=star),
        "shifted": replace(project.science(hours=12, star=star), shift_px=0.1),
        "faint": project.science(hours=13, star=replace(star, electrons=60)),
        "late": edited(project.science(NEXT_NIGHT, star=star), ESO_OBS_PROG_ID="072.C-0488(E)"),
    }
    project.add(*observatory.calibrations(NEXT_NIGHT.replace(day=4)), *project.frames.values())
    (project.raw / "<b>notes.txt").write_text("hello")
    project.config["exports"] = ["eprv", "rdb", "s1d"]
    project.run(None)
    return project
