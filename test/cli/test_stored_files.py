"""Each folder of test/stored holds the files of one format version, just as they were written. Never rewrite one."""

import shutil

import pytest
from samples import ROOT, assert_assembled, cad_assembly


@pytest.mark.parametrize("version", sorted(folder.name for folder in (ROOT / "test/stored").iterdir()))
def test_a_stored_assembly_cell_plan_and_journal_still_resume(version, tmp_path):
    source = shutil.copytree(ROOT / "test/stored" / version, tmp_path / "stored")
    cell = next(source.glob("run/cell/cell-*.yaml"))
    done = cad_assembly("run", source, "--cell", cell, "--resume", "-o", source / "run")
    assert "Going on after 1 finished skills." in done.stderr
    assert [skill["part"] for skill in assert_assembled(source / "run")["skills"]] == ["block"] * 3 + ["key"] * 3
