import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st
from samples import block, peg_in_block, poses

from cad_assembly_planner.model.mesh import Mesh, from_manifold, stl_bytes, to_manifold
from cad_assembly_planner.readers.parsers.mesh_file import read_mesh
from cad_assembly_planner.readers.repair.closing import close_mesh
from etasl_py_controller import InputError

SOLID = peg_in_block()["block"]
MESH = from_manifold(SOLID)
OTHER = trimesh.Trimesh(MESH.vertices, MESH.faces)
BINARY, ASCII, OBJ = stl_bytes(MESH), OTHER.export(file_type="stl_ascii"), OTHER.export(file_type="obj")
FILES = {
    "binary.stl": BINARY,
    "starts_with_solid.STL": b"solid part".ljust(80) + BINARY[80:],
    "padded.stl": BINARY + bytes(7),
    "ascii.stl": ASCII.encode(),
    "windows.stl": ASCII.upper().replace("\n", "\r\n").encode("utf-8-sig"),
    "wide.stl": ASCII.encode("utf-16"),
    "plain.obj": OBJ.encode(),
    "legacy.OBJ": ("# pièce\nmtllib absent.mtl\n" + OBJ).encode("cp1252"),
}


def read(folder, name, content):
    (folder / name).write_bytes(content)
    return read_mesh(folder / name)


@pytest.mark.parametrize("name", FILES)
def test_every_spelling_gives_the_same_solid(tmp_path, name):
    mesh, notes = read(tmp_path, name, FILES[name])
    assert (mesh.volume, notes) == (pytest.approx(SOLID.volume(), rel=1e-6), [])


def test_obj_polygons_may_be_concave_and_count_backwards(tmp_path):
    outline = [(2, 1), (1, 1), (1, 2), (0, 2), (0, 0), (2, 0)]
    lines = [f"v {x} {y} {z}" for z in (0, 1) for x, y in outline] + [
        "f 6 5 4 3 2 1",
        "f -6/1/1 -5//2 -4 \\\n -3 -2 -1",
    ]
    lines += [f"f {i + 1} {(i + 1) % 6 + 1} {(i + 1) % 6 + 7} {i + 7}" for i in range(6)]
    mesh, _ = read(tmp_path, "l.obj", "\n".join(lines).encode())
    assert (mesh.volume, mesh.areas.sum()) == pytest.approx((3, 14))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.stl", BINARY[:-20], "cut short"),
        ("a.stl", FILES["starts_with_solid.STL"][:2000], "cut short"),
        ("a.stl", ASCII[: ASCII.index("endfacet", 2000)].encode(), r"line \d+: .*cut short"),
        ("a.stl", b"", "cut short"),
        ("a.stl", ASCII.replace(".", ",").encode(), "line 4: .*decimal points"),
        ("a.stl", ASCII.replace("vertex -20.0", "vertex nan", 1).encode(), r"triangle \d+: .*no usable number"),
        ("a.obj", b"v 0 0 0\nf 1 2 3", "line 2: "),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3", "surface is missing"),
        ("a.obj", b"v 0 0 0\nf 1 1 1", "no volume"),
        ("a.obj", b"hello", "no faces"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_a_bad_file_is_refused_with_its_place(tmp_path, name, content, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(tmp_path, name, content)


@given(st.sampled_from(list(FILES)), st.integers(0, 3000), st.integers(0, 60), st.binary(max_size=8))
def test_a_damaged_file_gives_a_solid_or_a_refusal(tmp_path, name, start, length, filler):
    try:
        mesh, _ = read(tmp_path, name, FILES[name][:start] + filler + FILES[name][start + length :])
    except InputError:
        return
    assert mesh.volume > 0
    assert not to_manifold(mesh).is_empty()


@given(st.sets(st.integers(0, len(MESH.faces) - 1), max_size=30), st.booleans(), st.booleans())
def test_flipped_and_missing_faces_are_repaired_and_reported(flipped, inside_out, hole):
    faces = MESH.faces.copy()
    faces[list(flipped)] = faces[list(flipped), ::-1]
    damaged = Mesh(MESH.vertices, (faces[:, ::-1] if inside_out else faces)[int(hole) :])
    mesh, repairs = close_mesh(damaged, "part")
    assert mesh.volume == pytest.approx(SOLID.volume())
    assert bool(repairs) == bool(flipped or inside_out or hole)


@given(poses)
def test_mass_properties_match_a_second_library(frame):
    mesh = from_manifold(SOLID + block((10, 10, 0), (60, 30, 7))).moved(frame)
    other = trimesh.Trimesh(mesh.vertices, mesh.faces)
    assert mesh.centroid == pytest.approx(other.center_mass, abs=1e-8)
    assert mesh.inertia == pytest.approx(other.moment_inertia, abs=1e-6 * np.abs(mesh.inertia).max())
