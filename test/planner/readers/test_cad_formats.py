"""One product in each format that holds a whole assembly, and the faults that published files have."""

import base64
import gzip
import json
import struct
import zipfile

import numpy as np
import pytest
import trimesh
from cad_files import BLOCK_VOLUME, PEG_VOLUME, shapes, write_freecad, write_onshape, write_step
from hypothesis import given, settings
from hypothesis import strategies as st
from manifold3d import Manifold
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox, BRepPrimAPI_MakeCylinder, BRepPrimAPI_MakeTorus
from OCP.gp import gp_Ax2, gp_Dir, gp_Pln, gp_Pnt
from OCP.IGESControl import IGESControl_Writer
from OCP.STEPCAFControl import STEPCAFControl_Writer
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_FACE
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS_Compound, TopoDS_Shell
from OCP.XCAFDoc import XCAFDoc_DocumentTool

from assembly_base.files import decode
from assembly_base.transforms import apply
from cad_assembly_planner.model.mesh import Mesh, from_manifold, stl_bytes
from cad_assembly_planner.readers import read_assembly, source_file
from cad_assembly_planner.readers.cad.sewing import shape_holding, subshapes
from cad_assembly_planner.readers.repair.bodies import Findings, closed_solids
from cad_assembly_planner.readers.repair.shells import combined
from etasl_py_controller import InputError


def cube(corner, size=(20, 20, 10)):
    return from_manifold(Manifold.cube(size).translate(corner))


# The first two share a whole face, corner for corner, and the third has a void.
STACK = {
    "foot": cube((0, 0, 0)),
    "middle": cube((0, 0, 10)),
    "float": from_manifold(
        (Manifold.cube((10, 10, 10)) - Manifold.cube((4, 4, 4)).translate((3, 3, 3))).translate((0, 0, 20))
    ),
}
VOLUMES = [4000, 4000, 936]
CENTRES = np.array([[10, 10, 5], [10, 10, 15], [5, 5, 25]])


def volumes(assembly):
    return [part.mesh.volume * 1e9 for part in assembly.parts.values()]


def centres(assembly):
    return np.array([apply(part.pose, part.mesh.centroid) for part in assembly.parts.values()]) * 1000


def obj(groups, mark="o"):
    lines, count = [], 1
    for name, mesh in groups.items():
        lines += [f"{mark} {name}", *("v {} {} {}".format(*vertex) for vertex in mesh.vertices)]
        lines += ["f {} {} {}".format(*face) for face in mesh.faces + count]
        count += len(mesh.vertices)
    return "\n".join(lines)


def ascii_stl(groups):
    facet = "facet normal 0 0 0\nouter loop\n" + "vertex {} {} {}\n" * 3 + "endloop\nendfacet\n"
    return "".join(
        f"solid {name}\n{''.join(facet.format(*corners.ravel()) for corners in mesh.triangles)}endsolid\n"
        for name, mesh in groups.items()
    )


def ply(encoding):
    whole = combined(list(STACK.values()))
    return trimesh.Trimesh(whole.vertices, whole.faces, process=False).export(file_type="ply", encoding=encoding)


def gltf():
    """In metres with y up. The two equal blocks are instances of one mesh, below a node of their own."""
    blob, views, accessors, meshes = b"", [], [], []
    for mesh in (STACK["foot"], STACK["float"]):
        points = (mesh.vertices[:, [0, 2, 1]] * (1e-3, 1e-3, -1e-3)).astype("<f4")
        meshes.append({"primitives": [{"attributes": {"POSITION": len(views)}, "indices": len(views) + 1}]})
        for values, kind, code in ((points, "VEC3", 5126), (mesh.faces.astype("<u4").ravel(), "SCALAR", 5125)):
            accessors.append({"bufferView": len(views), "componentType": code, "count": len(values), "type": kind})
            views.append({"buffer": 0, "byteOffset": len(blob), "byteLength": values.nbytes})
            blob += values.tobytes()
    nodes = [
        {"name": "root", "children": [1, 4]},
        {"name": "tower", "children": [2, 3], "translation": [0, 0.01, 0]},
        {"name": "foot", "mesh": 0, "matrix": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, -0.01, 0, 1]},
        {"name": "middle", "mesh": 0, "scale": [-1, 1, 1], "translation": [0.02, 0, 0]},
        {"name": "float", "mesh": 1},
    ]
    document = {"asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}], "nodes": nodes, "meshes": meshes}
    return document | {"accessors": accessors, "bufferViews": views, "buffers": [{"byteLength": len(blob)}]}, blob


def gltf_text(uri=None):
    document, blob = gltf()
    document["buffers"][0]["uri"] = uri or f"data:application/octet-stream;base64,{base64.b64encode(blob).decode()}"
    return json.dumps(document).encode()


def glb():
    document, blob = gltf()
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(blob), b"BIN\0") + blob
    return b"glTF" + struct.pack("<II", 2, 12 + len(chunks)) + chunks


def write_zip(file, members):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file


def write_3mf(file):
    """In centimetres."""

    def item(number, name, mesh):
        vertices = "".join('<vertex x="{}" y="{}" z="{}"/>'.format(*vertex / 10) for vertex in mesh.vertices)
        faces = "".join('<triangle v1="{}" v2="{}" v3="{}"/>'.format(*face) for face in mesh.faces)
        body = f"<mesh><vertices>{vertices}</vertices><triangles>{faces}</triangles></mesh>"
        return f'<object id="{number}" name="{name}" type="model">{body}</object>'

    schemas, packages = "http://schemas.microsoft.com/3dmanufacturing", "http://schemas.openxmlformats.org/package/2006"
    model = f"""<model unit="centimeter" xmlns="{schemas}/core/2015/02"><resources>
        {item(1, "block", STACK["foot"])}{item(2, "float", STACK["float"])}
        <object id="3" name="tower" type="model"><components>
        <component objectid="1" transform="1 0 0 0 1 0 0 0 1 0 0 -1"/>
        <component objectid="1" transform="0 1 0 -1 0 0 0 0 1 2 0 0"/></components></object></resources>
        <build><item objectid="3" transform="1 0 0 0 1 0 0 0 1 0 0 1"/><item objectid="2"/></build></model>"""
    types = f"""<Types xmlns="{packages}/content-types">
        <Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
        <Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>"""
    relations = f"""<Relationships xmlns="{packages}/relationships">
        <Relationship Target="/3D/3dmodel.model" Id="r" Type="{schemas}/2013/01/3dmodel"/></Relationships>"""
    return write_zip(file, {"[Content_Types].xml": types, "_rels/.rels": relations, "3D/3dmodel.model": model})


def write_components(file, components):
    document = TDocStd_Document(TCollection_ExtendedString("test"))
    XCAFDoc_DocumentTool.SetLengthUnit_s(document, 0.001)
    tool = XCAFDoc_DocumentTool.ShapeTool_s(document.Main())
    top = tool.NewShape()
    for name, shape in components.items():
        TDataStd_Name.Set_s(label := tool.AddShape(shape, False), TCollection_ExtendedString(name, True))
        tool.AddComponent(top, label, TopLoc_Location())
    tool.UpdateAssemblies()
    assert STEPCAFControl_Writer().Perform(document, str(file))
    return file


def box(corner, *size):
    return BRepPrimAPI_MakeBox(gp_Pnt(*corner), *size).Shape()


NAMELESS = ["all:1", "all:2", "all:3"]
FILES = {
    "objects.obj": (obj(STACK).encode(), list(STACK)),
    "groups.obj": (obj(STACK, "g").encode(), list(STACK)),
    "solids.stl": (ascii_stl(STACK).encode(), list(STACK)),
    "all.obj": (obj({"": combined(list(STACK.values()))}).encode(), NAMELESS),
    "all.STL": (stl_bytes(combined(list(STACK.values()))), NAMELESS),
    "all.ply": (ply("binary"), NAMELESS),
    "all.PLY": (ply("ascii"), NAMELESS),
    "all.Ply": (ply("ascii").decode().encode("utf-16"), NAMELESS),
    "a.gltf": (gltf_text(), list(STACK)),
    "a.glb": (glb(), list(STACK)),
}


@pytest.mark.parametrize("name", FILES)
def test_one_file_gives_each_of_its_parts_from_the_file_or_its_folder(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name][0])
    units = None if name.startswith("a.gl") else "mm"
    for assembly in (read_assembly(tmp_path / name, units), read_assembly(tmp_path, units)):
        assert list(assembly.parts) == FILES[name][1]
        assert volumes(assembly) == pytest.approx(VOLUMES, rel=1e-5)
        assert centres(assembly) == pytest.approx(CENTRES, abs=1e-4)
        assert not assembly.assumptions


@given(st.permutations(range(sum(len(mesh.faces) for mesh in STACK.values()))))
@settings(max_examples=15)
def test_parts_that_touch_are_told_apart_in_any_order_of_their_triangles(tmp_path, order):
    whole = combined(list(STACK.values()))
    (tmp_path / "a.stl").write_bytes(stl_bytes(Mesh(whole.vertices, whole.faces[list(order)])))
    assert sorted(volumes(read_assembly(tmp_path / "a.stl", "MM"))) == pytest.approx(sorted(VOLUMES))


def test_groups_that_are_single_faces_form_one_part(tmp_path):
    block = STACK["foot"]
    faces = {f"face{number}": Mesh(block.vertices, face[None]) for number, face in enumerate(block.faces)}
    (tmp_path / "a.obj").write_text(obj(faces | {"float": STACK["float"]}, "g"))
    assert sorted(volumes(read_assembly(tmp_path / "a.obj", "mm"))) == pytest.approx([936, 4000])


def test_a_folder_splits_separate_solids_and_leaves_a_surface_out(tmp_path):
    sheet = Mesh(STACK["foot"].vertices, STACK["foot"].faces[:1])
    feet = combined([cube((0, 0, -5), (5, 5, 5)), cube((15, 15, -5), (5, 5, 5))])
    for name, mesh in {"base": STACK["foot"], "feet": feet, "label": sheet}.items():
        (tmp_path / f"{name}.stl").write_bytes(stl_bytes(mesh))
    assembly = read_assembly(tmp_path, "mm")
    assert {name: part.tree for name, part in assembly.parts.items()} == {
        "base": (),
        "feet:1": ("feet",),
        "feet:2": ("feet",),
    }
    assert [(each.kind, each.parts) for each in assembly.assumptions] == [("left_out", ("label",))]
    (tmp_path / "label.stl").write_bytes(stl_bytes(feet)[:-9])
    with pytest.raises(InputError, match=r"label\.stl.*cut short"):
        read_assembly(tmp_path)


def test_gltf_keeps_its_tree_and_its_buffers_in_its_folder(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "my data.bin").write_bytes(gltf()[1])
    (file := tmp_path / "in/a.gltf").write_bytes(gltf_text("../my%20data.bin"))
    with pytest.raises(InputError, match=r"a\.gltf, buffer 0: .*outside this file's folder"):
        read_assembly(file)
    assert [part.tree for part in read_assembly(file, allow_outside=True).parts.values()] == [
        ("tower",),
        ("tower",),
        (),
    ]
    file.write_bytes(gltf_text().replace(b"[2, 3]", b"[0, 3]"))
    with pytest.raises(InputError, match="contains itself"):
        read_assembly(file)


def test_3mf_has_its_unit_components_and_transforms(tmp_path):
    assembly = read_assembly(write_3mf(tmp_path / "a.3mf"))
    assert {name: part.tree for name, part in assembly.parts.items()} == {
        "block:1": ("tower",),
        "block:2": ("tower",),
        "float": (),
    }
    assert volumes(assembly) == pytest.approx(VOLUMES, rel=1e-5)
    assert centres(assembly) == pytest.approx(CENTRES, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("as_solids", [False, True])
def test_iges_gives_the_same_solids_from_loose_faces(tmp_path, as_solids):
    solids = [*shapes().values(), box((-20, -20, -10), 40, 40, 10)]
    writer = IGESControl_Writer("IN", int(as_solids))
    for shape in solids if as_solids else (face for solid in solids for face in subshapes(solid, TopAbs_FACE)):
        writer.AddShape(shape)
    writer.Write(str(file := tmp_path / "a.IGS"))
    assert volumes(read_assembly(tmp_path)) == pytest.approx([BLOCK_VOLUME * 1e9, PEG_VOLUME * 1e9, 16000], rel=0.005)
    file.write_bytes(file.read_bytes()[:-200])
    with pytest.raises(InputError, match=r"a\.IGS, line \d+: .*cut short"):
        read_assembly(file)


@pytest.mark.slow
def test_zipped_step_keeps_its_tree(tmp_path):
    text = write_step(tmp_path / "a.step").read_bytes()
    (tmp_path / "a.stpZ").write_bytes(gzip.compress(text))
    for file in (tmp_path / "a.stpZ", write_zip(tmp_path / "a.zip", {"cad/a.stp": text, "cad/readme.txt": "hello"})):
        assert [part.tree for part in read_assembly(file).parts.values()] == [("pair:1",)] * 2 + [("pair:2",)] * 2


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"../a.step": "x"}, "outside its folder"),
        ({"a.step": "x"}, r"a\.step, line 1: this is no STEP file"),
        ({"a.step": bytes(2000)}, "over the limit"),
        ({"inner.zip": "x"}, "holds no"),
    ],
)
def test_a_bad_archive_is_refused_by_its_own_name(tmp_path, monkeypatch, members, message):
    monkeypatch.setattr("cad_assembly_planner.readers.archive.MAX_BYTES", 1000)
    with pytest.raises(InputError, match=rf"b\.zip.*{message}"):
        read_assembly(write_zip(tmp_path / "b.zip", members))


@given(st.sampled_from([*FILES, "a.3mf"]), st.floats(0, 1), st.integers(0, 30), st.binary(max_size=4))
def test_a_damaged_file_gives_solids_or_a_refusal(tmp_path, name, place, length, filler):
    data = FILES[name][0] if name in FILES else write_3mf(tmp_path / name).read_bytes()
    start = int(place * len(data))
    (tmp_path / name).write_bytes(data[:start] + filler + data[start + length :])
    try:
        assembly = read_assembly(tmp_path / name, None if name.startswith("a.") else "mm")
    except InputError:
        return
    assert min(volumes(assembly)) > 0


def test_step_bodies_are_split_united_closed_or_left_out(tmp_path):
    pin = BRepPrimAPI_MakeCylinder(gp_Ax2(gp_Pnt(0, 0, 5), gp_Dir(0, 0, 1)), 5, 45).Shape()
    components = {
        "bodies": shape_holding(TopoDS_Compound, [shapes()["block"], pin]),
        "cross": shape_holding(TopoDS_Compound, [box((30, 0, 0), 30, 10, 10), box((40, -10, 0), 10, 30, 10)]),
        "boss": shape_holding(TopoDS_Compound, [box((90, 0, 0), 10, 10, 10), box((92, 2, 10), 2, 2, 2)]),
        "open": shape_holding(TopoDS_Shell, list(subshapes(box((70, 0, 0), 10, 10, 10), TopAbs_FACE))[1:]),
        "label": BRepBuilderAPI_MakeFace(gp_Pln(), 0, 10, 0, 10).Shape(),
    }
    assembly = read_assembly(write_components(tmp_path / "a.step", components))
    trees = {"bodies:1": ("bodies",), "bodies:2": ("bodies",), "cross": (), "boss": (), "open": ()}
    assert {name: part.tree for name, part in assembly.parts.items()} == trees
    assert volumes(assembly) == pytest.approx([BLOCK_VOLUME * 1e9, PEG_VOLUME * 1e9, 5000, 1008, 1000], rel=0.005)
    assert assembly.notes == (
        "United the solids that overlap or stand on each other within 'cross' and 'boss'.",
        "Repaired 'open': closed 1 hole(s).",
    )
    assert [(each.kind, each.parts) for each in assembly.assumptions] == [("left_out", ("label",))]


def test_a_component_with_no_shape_is_not_called_a_surface():
    findings = Findings()
    assert closed_solids([], "M3x10", findings) == []
    assert findings.assumptions[0].text.startswith("Left out 'M3x10': the file gives a name but no shape.")


@pytest.mark.slow
def test_a_surface_beside_a_solid_is_left_out(tmp_path):
    thread = shape_holding(TopoDS_Shell, [next(subshapes(BRepPrimAPI_MakeCylinder(5.2, 20).Shape(), TopAbs_FACE))])
    components = {"block": shapes()["block"], "screw": shape_holding(TopoDS_Compound, [shapes()["peg"], thread])}
    assembly = read_assembly(write_components(tmp_path / "a.step", components))
    assert {name: part.tree for name, part in assembly.parts.items()} == {"block": (), "screw": ()}
    assert volumes(assembly)[1] == pytest.approx(PEG_VOLUME * 1e9, rel=0.005)
    assert [(each.kind, each.parts) for each in assembly.assumptions] == [("left_out", ("screw (surface)",))]


@pytest.mark.slow
def test_a_dense_surface_is_simplified_within_the_stated_tolerance(tmp_path):
    assembly = read_assembly(write_components(tmp_path / "a.step", {"ring": BRepPrimAPI_MakeTorus(100, 20).Shape()}))
    mesh = assembly.parts["ring"].mesh
    points = np.vstack([mesh.vertices, mesh.sample(5000)[0]]) * 1000
    assert assembly.notes == ("Simplified the curved surfaces of 'ring', to within 0.1 mm.",)
    assert len(mesh.faces) < 15_000
    assert np.abs(np.hypot(np.hypot(*points[:, :2].T) - 100, points[:, 2]) - 20).max() < 0.1


def test_a_dense_mesh_file_is_simplified_within_the_stated_tolerance(tmp_path):
    (tmp_path / "ball.stl").write_bytes(stl_bytes(from_manifold(Manifold.sphere(10, 260))))
    assembly = read_assembly(tmp_path, "mm")
    mesh = assembly.parts["ball"].mesh
    assert assembly.notes == ("Simplified the dense mesh of 'ball', to within 0.03 mm.",)
    assert len(mesh.faces) < 10_000
    assert np.abs(np.linalg.norm(mesh.sample(5000)[0], axis=1) * 1000 - 10).max() < 0.032


@pytest.mark.slow
def test_a_folder_stands_for_the_freecad_file_that_links_to_the_others(tmp_path):
    write_freecad(tmp_path / "a_part.FCStd")
    with zipfile.ZipFile(write_freecad(top := tmp_path / "top.FCStd", link_to="Elsewhere")) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with pytest.raises(InputError, match=r"any of 'a_part\.FCStd' and 'top\.FCStd'"):
        source_file(tmp_path)
    linked = members["Document.xml"].replace(b'name="Elsewhere"', b'name="Peg" file="a_part.FCStd"')
    assert source_file(write_zip(top, members | {"Document.xml": linked.replace(b'file="" ', b"")}).parent) == top
    (tmp_path / "a_part.FCStd").unlink()
    assembly = read_assembly(tmp_path)
    assert volumes(assembly) == pytest.approx([BLOCK_VOLUME * 1e9], rel=0.005)
    assert [each.kind for each in assembly.assumptions] == ["left_out"]


def test_onshape_parts_with_one_name_get_their_own_meshes(tmp_path):
    document = json.loads(write_onshape(file := tmp_path / "a.json").read_text())
    root = document["rootAssembly"]
    for number, (instance, mesh) in enumerate(zip(root["instances"], ("Part 1", "Part 1 (1)"), strict=True), 1):
        instance |= {"name": f"Part 1 <{number}>", "elementId": f"studio{number}", "partId": "JHD"}
        (tmp_path / f"meshes/{instance['id']}.stl").rename(tmp_path / f"meshes/{mesh}.stl")
    members = [{"occurrence": ["block"]}, {"occurrence": ["peg"]}]
    root["features"].append({"featureType": "mateGroup", "featureData": {"name": "Group 1", "occurrences": members}})
    root["patterns"] = [{"name": "Linear pattern 1", "type": "LINEAR"}]
    file.write_text(json.dumps(document))
    assembly = read_assembly(file)
    assert volumes(assembly) == pytest.approx([BLOCK_VOLUME * 1e9, PEG_VOLUME * 1e9], rel=0.02)
    for words in (
        "guess that 'Part 1 <2>' has the mesh 'Part 1 (1)'",
        "'Group 1' keeps 'Part 1 <1>' and",
        "'Linear pattern 1'",
    ):
        assert any(words in note for note in assembly.notes)


def test_an_onshape_part_that_is_only_a_surface_is_left_out(tmp_path):
    file = write_onshape(tmp_path / "a.json")
    (tmp_path / "meshes/peg.stl").write_bytes(stl_bytes(Mesh(STACK["foot"].vertices, STACK["foot"].faces[:1])))
    assembly = read_assembly(file, "mm")
    assert (list(assembly.parts), assembly.mates) == (["block <1>"], ())
    assert [(each.kind, each.parts) for each in assembly.assumptions] == [("left_out", ("peg <1>",))]


NAMES = {
    "cp1251": ["Корпус", "Вал", "Крышка верхняя"],
    "gbk": ["底座", "轴", "上盖"],
    "cp932": ["ベース", "軸", "表示板"],
    "cp949": ["받침대", "축", "덮개"],
    "cp1252": ["Gehäuse", "Öl", "pièce Ø8 à côté"],
}


@pytest.mark.parametrize("encoding", NAMES)
def test_names_are_read_in_their_code_page(tmp_path, encoding):
    groups = dict(zip(NAMES[encoding], STACK.values(), strict=True))
    (tmp_path / "a.obj").write_bytes(obj(groups).encode(encoding))
    assembly = read_assembly(tmp_path / "a.obj", "mm")
    assert list(assembly.parts) == NAMES[encoding]
    assert len(assembly.notes) == (encoding != "cp1252")
    (tmp_path / "parts").mkdir()
    for name, mesh in groups.items():
        (tmp_path / "parts" / f"{name}.stl".encode(encoding).decode(errors="surrogateescape")).write_bytes(
            stl_bytes(mesh)
        )
    assert set(read_assembly(tmp_path / "parts", "mm").parts) == set(NAMES[encoding])


@pytest.mark.parametrize("name", ["é", "äöü", "Größe", "ÉCROU", "fixação", "Cigüeñal", "90°", "µm²", "Säätö"])
def test_a_short_western_name_stays_western(name):
    assert decode(f"name: {name}".encode("cp1252")) == f"name: {name}"


@pytest.mark.parametrize("encoding", ["cp1251", "utf-16"])
def test_iges_names_are_read_in_their_code_page(tmp_path, encoding):
    writer = IGESControl_Writer("MM", 1)
    writer.AddShape(box((0, 0, 0), 10, 10, 10))
    writer.Write(str(file := tmp_path / "a.igs"))
    *lines, _ = file.read_text().splitlines()
    sections = {letter: [line[:72] for line in lines if line[72] == letter] for letter in "SGDP"}
    subfigure = len(sections["D"]) + 1
    for kind, data in (
        (308, f"308,0,6H{NAMES['cp1251'][0]},1,1;"),
        (408, f"408,{subfigure},0.,0.,0.,1.;"),
    ):  # and its instance
        sections["P"].append(f"{data:64}{len(sections['D']) + 1:8}")
        fields = ((kind, len(sections["P"]), 0, 0, 0, 0, 0, 0, 0), (kind, 0, 0, 1, 0, "", "", "", 0))
        sections["D"] += ["".join(f"{field:>8}" for field in row) for row in fields]
    sections["T"] = ["".join(f"{letter}{len(own):7}" for letter, own in sections.items())]
    records = (f"{line:72}{key}{n:7}\r\n" for key, own in sections.items() for n, line in enumerate(own, 1))
    file.write_bytes("".join(records).encode(encoding))
    assert [(name, round(part.mesh.volume * 1e9)) for name, part in read_assembly(file).parts.items()] == [
        ("Корпус", 1000)
    ]


@pytest.mark.slow
def test_step_names_that_escape_a_code_pages_bytes_are_read(tmp_path):
    escaped = "".join(f"\\X\\{byte:02X}" for byte in "Корпус".encode("cp1251"))
    (file := write_step(tmp_path / "a.step")).write_text(file.read_text().replace("'block'", f"'{escaped}'"))
    assert next(iter(read_assembly(file).parts)) == "Корпус:1"
