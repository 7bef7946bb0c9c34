"""Each folder of test/stored holds the files of one format version, just as they were written. Never rewrite one."""

import shutil
from dataclasses import replace

import pytest
from samples import ROOT, assert_assembled, cad_assembly

from assembly_base.transforms import pose
from assembly_run.first_format import is_source_of_first_format
from cad_assembly_planner.readers import read_assembly
from cad_assembly_planner.readers.own_formats.cell_file import load_cell


@pytest.mark.slow
@pytest.mark.parametrize("version", sorted(folder.name for folder in (ROOT / "test/stored").iterdir()))
def test_a_stored_assembly_cell_plan_and_journal_still_resume(version, tmp_path):
    source = shutil.copytree(ROOT / "test/stored" / version, tmp_path / "stored")
    cell = next(source.glob("run/cell/cell-*.yaml"))
    done = cad_assembly("run", source, "--cell", cell, "--resume", "-o", source / "run")
    assert "Going on after 1 finished skills." in done.stderr
    assert [skill["part"] for skill in assert_assembled(source / "run")["skills"]] == ["block"] * 3 + ["key"] * 3


@pytest.mark.parametrize(("shift", "is_source"), [(5e-5, True), (1e-3, False)])
def test_a_first_journal_knows_its_source_when_that_is_meshed_anew_but_not_when_it_has_changed(shift, is_source):
    stored = ROOT / "test/stored/1"
    assembly, cell = read_assembly(stored), load_cell(next(stored.glob("run/cell/cell-*.yaml")))
    assembly.parts["key"] = replace(assembly.parts["key"], pose=pose((shift, 0, 0)) @ assembly.parts["key"].pose)
    assert is_source_of_first_format(assembly, cell, stored / "run/plan.json") == is_source
