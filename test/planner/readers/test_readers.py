import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import HINGE, block, peg_in_block, write_meshes

from cad_assembly_planner.readers import read_assembly
from etasl_py_controller import InputError

TEXT = (HINGE / "assembly.yaml").read_text()


@pytest.fixture
def read(tmp_path):
    shutil.copytree(HINGE, tmp_path / "hinge")

    def from_text(text, encoding="utf-8", **options):
        (tmp_path / "hinge/assembly.yaml").write_bytes(text.encode(encoding))
        return read_assembly(tmp_path / "hinge", **options)

    return from_text


def extent(assembly):
    return np.ptp(np.vstack([part.mesh.moved(part.pose).bounds for part in assembly.parts.values()]), axis=0)


@pytest.mark.parametrize(("length", "unit"), [(150, "mm"), (0.15, "m")])
def test_a_unit_is_inferred_from_the_size_and_reported(tmp_path, length, unit):
    assembly = read_assembly(write_meshes(tmp_path, {"bar": block((0, 0, 0), np.array([1, 0.2, 0.1]) * length)}))
    assert extent(assembly) == pytest.approx([0.15, 0.03, 0.015])
    assert assembly.notes[0].startswith(f"Assumed {unit}, which makes it 150 mm long")


def test_an_ambiguous_size_is_refused_until_units_are_given(tmp_path):
    write_meshes(tmp_path, {"bar": block((0, 0, 0), (15, 3, 1))})
    with pytest.raises(InputError, match=r"could be mm or cm or inch\. Give --units"):
        read_assembly(tmp_path)
    assert extent(read_assembly(tmp_path, "inch")) == pytest.approx([0.381, 0.0762, 0.0254])


@pytest.mark.parametrize(("up", "turn"), [("x", (0, 90, 0)), ("y", (-90, 0, 0))])
def test_the_up_axis_becomes_z(tmp_path, up, turn):
    solids = {name: solid.rotate(turn) for name, solid in peg_in_block().items()}
    parts = read_assembly(write_meshes(tmp_path, solids), "mm", up).parts
    assert parts["peg"].pose[:3, 3] - parts["block"].pose[:3, 3] == pytest.approx([0, 0, 0.0175], abs=1e-8)


def test_yaml_values_arrive_in_si_units(read):
    grasp = ", grasps: [{position: [0, 0, 10], approach: [0, 0, -2], closing: [1, 0, 0]}]}"
    assembly = read(TEXT.replace("[40, 0, 75]}", "[40, 0, 75]" + grasp))
    assert assembly.parts["pin"].pose[:3] == pytest.approx(
        np.array([[1, 0, 0, -0.05], [0, 0, -1, -0.025], [0, 1, 0, 0.065]])
    )
    assert assembly.parts["pin"].mass == pytest.approx(7800 * np.pi * (25 * 50 + 81 * 18) * 1e-9, rel=0.01)
    assert assembly.parts["knob"].grasps[0][:3, 1:] == pytest.approx(np.array([[1, 0, 0], [0, 0, 0], [0, -1, 0.01]]))
    assert (assembly.mates[1].value, assembly.mates[0].a.radius) == pytest.approx((2e-4, 5.1e-3))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_yaml_reads_the_same_in_every_encoding(read, encoding):
    text = TEXT.replace(": knob", ": poignée ronde").replace("\n", "\r\n").replace("meshes/", "meshes\\")
    assert list(read(text, encoding).parts) == ["base", "lever", "pin", "poignée ronde"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("position: [40", "postion: [40", "line 9, part 4: no key named 'postion'. Did you mean 'position'"),
        ("b: {part: lever, entity: cyl", "b: {part: leaver, entity: cyl", "mate 6, b, part: .*Did you mean 'lever'"),
        ("[40, 0, 75]", "[41, 0, 75]", "mate 6: .*miss the mate .* by 1.00 mm and 0.00 degrees"),
        ("[40, 0, 75]", "[40, 0, 75], rpy: [2, 0, 0]", "mate 6: .*and 2.00 degrees"),
        ("[40, 0, 75]", "[40, 0, 7,5]", "give 3 numbers, not 4"),
        ("name: knob,", "name: pin,", "another part is named 'pin'"),
        ("meshes/knob.stl", "../knob.stl", "outside this file's folder"),
        ("meshes/knob.stl", "meshes/nob.stl", "line 9, .*cannot read the file"),
        ("version: 1", "version: 3\nfuture: 1", "reads versions up to 2"),
        ("units: mm", "units: mm\nunits: m", "given twice"),
        ("units: mm", "units: mmm", "Did you mean 'mm'"),
        ("  - {name: knob", "\t- {name: knob", "line 9: .*Replace the tab"),
        ("units: mm", "units: &a [*a]", "refers to itself"),
        ("units: mm", "units: " + "[" * 5000, "over the limit"),
        ("units: mm", "preassembled: [[pin, knob], [pin, base]]", "each part in one group only"),
        ("type: distance", "type: tangent", "drop the 'value' of this tangent mate"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_yaml_is_refused_with_its_place(read, old, new, message):
    with pytest.raises(InputError, match=f"assembly.yaml, .*{message}"):
        read(TEXT.replace(old, new))


def test_a_stray_byte_does_not_garble_a_utf_8_file(read, tmp_path):
    (tmp_path / "hinge/a.yaml").write_bytes(b"# 5 \xb5m\n" + TEXT.replace(": knob", ": poignée").encode())
    assert "poignée" in read_assembly(tmp_path / "hinge/a.yaml").parts


def test_aliases_cannot_multiply_without_bound(read):
    levels = ["a0: &a0 [x, x]"] + [f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]" for n in range(1, 30)]
    with pytest.raises(InputError, match="over the limit"):
        read("\n".join(levels))


def test_a_mesh_outside_the_folder_is_read_when_allowed(read):
    assert "knob" in read(TEXT.replace("meshes/knob.stl", str(HINGE / "meshes/knob.stl")), allow_outside=True).parts


def test_units_that_contradict_the_file_are_refused(read):
    with pytest.raises(InputError, match="the file says mm, but --units says cm"):
        read(TEXT, units="cm")


@given(st.integers(0, len(TEXT)), st.integers(0, 30), st.sampled_from(["", "0", "[", "~", "-1e999", "\0", ": ", "{}"]))
def test_a_damaged_yaml_gives_an_assembly_or_a_refusal(read, start, length, filler):
    try:
        assembly = read(TEXT[:start] + filler + TEXT[start + length :])
    except InputError:
        return
    assert all(np.isfinite(part.pose).all() and part.mass > 0 for part in assembly.parts.values())
