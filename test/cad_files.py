"""A peg in a block, as each CAD program would write it."""

import json
import zipfile

import numpy as np
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox, BRepPrimAPI_MakeCylinder
from OCP.BRepTools import BRepTools
from OCP.gp import gp_Ax2, gp_Dir, gp_Pnt, gp_Trsf, gp_Vec
from OCP.Interface import Interface_Static
from OCP.STEPCAFControl import STEPCAFControl_Writer
from OCP.STEPControl import STEPControl_AsIs
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDocStd import TDocStd_Document
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_DocumentTool
from samples import peg_in_block, write_meshes

from assembly_base.transforms import pose

PEG_VOLUME, BLOCK_VOLUME = np.pi * 25 * 45e-9, (40 * 40 * 20 - np.pi * 25 * 15) * 1e-9


def shapes():
    bore = BRepPrimAPI_MakeCylinder(gp_Ax2(gp_Pnt(0, 0, 5), gp_Dir(0, 0, 1)), 5, 16).Shape()
    block = BRepAlgoAPI_Cut(BRepPrimAPI_MakeBox(gp_Pnt(-20, -20, 0), 40, 40, 20).Shape(), bore).Shape()
    return {"block": block, "peg": BRepPrimAPI_MakeCylinder(5, 45).Shape()}


def write_step(file, schema="AP214IS", unit="MM", external=False):
    """Two copies of the pair, 60 mm apart, as subassemblies."""
    document = TDocStd_Document(TCollection_ExtendedString("test"))
    XCAFDoc_DocumentTool.SetLengthUnit_s(document, 0.001)
    tool = XCAFDoc_DocumentTool.ShapeTool_s(document.Main())

    def named(label, name):
        TDataStd_Name.Set_s(label, TCollection_ExtendedString(name, True))
        return label

    def at(*shift):
        (moved := gp_Trsf()).SetTranslation(gp_Vec(*shift))
        return TopLoc_Location(moved)

    top, pair = named(tool.NewShape(), "top"), named(tool.NewShape(), "pair")
    for (name, shape), height in zip(shapes().items(), (0, 5), strict=True):
        tool.AddComponent(pair, named(tool.AddShape(shape, False), name), at(0, 0, height))
    for x in (0, 60):
        tool.AddComponent(top, pair, at(x, 0, 0))
    tool.UpdateAssemblies()
    STEPCAFControl_Writer()  # it registers the settings
    Interface_Static.SetCVal_s("write.step.schema", schema)
    Interface_Static.SetCVal_s("write.step.unit", unit)
    writer = STEPCAFControl_Writer()
    assert writer.Transfer(document, STEPControl_AsIs, *([""] if external else []))
    writer.Write(str(file))
    return file


def write_freecad(file, link_to="Peg"):
    def item(name, **properties):
        listed = "".join(f'<Property name="{key}">{value}</Property>' for key, value in properties.items())
        return f'<Object name="{name}"><Properties>{listed}</Properties></Object>'

    def placed(z):
        return f'<PropertyPlacement Px="0" Py="0" Pz="{z}" Q0="0" Q1="0" Q2="0" Q3="1"/>'

    def group(*names):
        return "<LinkList>" + "".join(f'<Link value="{name}"/>' for name in names) + "</LinkList>"

    ends = {f"Reference{n}": f'<XLink name="Top" sub="{name}.Face1"/>' for n, name in ((1, "Link"), (2, "Block"))}
    objects = {
        ("Top", "Assembly::AssemblyObject"): {"Group": group("Joints", "Block", "Link")},
        ("Joints", "Assembly::JointGroup"): {"Group": group("Ground", "Joint")},
        ("Block", "Part::Feature"): {"Label": '<String value="block"/>', "Shape": '<Part file="block.brp"/>'},
        ("Peg", "Part::Feature"): {"Shape": '<Part file="peg.brp"/>'},
        ("Link", "App::Link"): {
            "Label": '<String value="peg"/>',
            "LinkedObject": f'<XLink name="{link_to}"/>',
            "Placement": placed(5),
        },
        ("Ground", "App::FeaturePython"): {"ObjectToGround": '<Link value="Block"/>'},
        ("Joint", "App::FeaturePython"): {"JointType": '<Integer value="1"/>', "Placement2": placed(5), **ends},
    }
    kinds = "".join(f'<Object name="{name}" type="{kind}"/>' for name, kind in objects)
    data = "".join(item(name, **properties) for (name, _), properties in objects.items())
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(
            "Document.xml", f"<Document><Objects>{kinds}</Objects><ObjectData>{data}</ObjectData></Document>"
        )
        for name, shape in shapes().items():
            BRepTools.Write_s(shape, str(file.with_suffix(".brp")))
            archive.write(file.with_suffix(".brp"), f"{name}.brp")
    return file


def write_onshape(file):
    solids = peg_in_block()
    write_meshes(file.parent / "meshes", {"block": solids["block"], "peg": solids["peg"].translate((0, 0, -5))})

    def end(part, z):
        axes = {"xAxis": [1, 0, 0], "yAxis": [0, 1, 0], "zAxis": [0, 0, 1]}
        return {"matedOccurrence": [part], "matedCS": {"origin": [0, 0, z], **axes}}

    mate = {"name": "Revolute 1", "mateType": "REVOLUTE", "matedEntities": [end("peg", 0), end("block", 0.005)]}
    root = {
        "instances": [{"id": name, "name": f"{name} <1>", "type": "Part"} for name in solids],
        "occurrences": [
            {"path": [name], "transform": pose((0, 0, z)).ravel().tolist(), "fixed": not z}
            for name, z in (("block", 0), ("peg", 0.005))
        ],
        "features": [{"id": "f", "featureType": "mate", "featureData": mate}],
    }
    file.write_text(json.dumps({"rootAssembly": root}, indent="\t"))
    return file


def write_solidworks(file):
    """As X_calc.txt, or as X_read.txt, by the file's name."""
    write_meshes(file.parent, {f"pair - {name}-1": solid for name, solid in peg_in_block().items()})
    labels = ["Type", "Alignment", "Can be flipped", "Component", "Origin", "Mate enity type", "(x,y,z)", "(i,j,k)"]
    records = [
        (mate, kind, 0, "False", f"{part}-1", "0, 0, 0", entity, "0, 0, 5", "0, 0, 1", radius, 0)
        for mate, kind, entity, radius in (("Concentric1", 1, 4, 5), ("Coincident 1", 0, 3, 0))
        for part in ("peg", "block")
    ]
    lines = [" ".join(map(str, record)).replace(", ", ",") for record in records] + [
        "dims(hwd) 50 40 40",
        "dir 0 0 0 0 1 0",
    ]
    if file.stem.endswith("_read"):
        lines = [" Mates", ""]
        for mate, *values in records:
            named = zip([*labels, "Radius 1", "Radius 2"], values, strict=True)
            lines += [f"    {mate}", *(f"      {k:<18}= {f'({v})' if ',' in str(v) else v}" for k, v in named), ""]
        lines.append("Aprx. assembly dimensions")
    file.write_text("\n".join(lines))
    return file
