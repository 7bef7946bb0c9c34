"""Solids and joints for the examples' scripts, in millimetres and in the assembly's frame."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from manifold3d import Manifold

from assembly_base.transforms import Array, basis_around, invert, pose, unit
from cad_assembly_planner.exports.assembly_yaml import save_assembly
from cad_assembly_planner.model.assembly import Assembly, Part, Snapshot
from cad_assembly_planner.model.mate import Mate, MateEntity
from cad_assembly_planner.model.mesh import from_manifold, stl_bytes
from cad_assembly_planner.readers.own_formats.mate_entry import suffixes

FOLDER = Path(__file__).parent
X, Y, Z = np.eye(3)
PLAY = 0.05  # on the radius of a bore

Point = Sequence[float] | Array


def block(low: Point, high: Point) -> Manifold:
    return Manifold.cube(np.subtract(high, low, dtype=float)).translate(low)


def rod(diameter: float, start: float, end: float, sides: int = 32) -> Manifold:
    return Manifold.cylinder(end - start, diameter / 2, quality=sides).translate((0, 0, start))


def bore(diameter: float, start: float, end: float) -> Manifold:
    return rod(diameter + 2 * PLAY, start, end)


def ring(outer: float, inner: float, start: float, end: float) -> Manifold:
    return rod(outer, start, end) - bore(inner, start - 1, end + 1)


def nut(flats: float, thread: float, height: float) -> Manifold:
    return rod(flats / np.cos(np.pi / 6), 0, height, 6) - bore(thread, -1, height + 1)


def screw(thread: float, length: float, head: float, height: float) -> Manifold:
    """The head stands on z = 0."""
    return rod(thread, -length, 0) + rod(head, 0, height)


def frame(point: Point, axis: Array = Z) -> Array:
    return pose(point, np.eye(3) if axis[2] > 0.9999 else basis_around(unit(axis)))


def at(solid: Manifold, point: Point, axis: Array = Z) -> Manifold:
    return solid.transform(frame(point, axis)[:3])


def circle(radius: float, count: int, phase: float = 0.5) -> list[tuple[float, float]]:
    return [(radius * np.cos(turn), radius * np.sin(turn)) for turn in 2 * np.pi * (np.arange(count) + phase) / count]


def write_meshes(folder: Path, solids: dict[str, Manifold]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, solid in solids.items():
        (folder / f"{name}.stl").write_bytes(stl_bytes(from_manifold(solid)))


class Model:
    """Joints go into the snapshot that was begun last."""

    def __init__(self, name: str, *grounded: str) -> None:
        self.assembly = Assembly(name, {}, grounded=grounded)

    def part(
        self, name: str, solid: Manifold, point: Point = (0, 0, 0), axis: Array = Z, deformable: bool = False
    ) -> None:
        mesh = from_manifold(solid).scaled(1e-3)
        self.assembly.parts[name] = Part(name, mesh, frame(np.array(point) / 1000, axis), deformable=deformable)

    def snapshot(self, name: str, *drop: str) -> None:
        self.assembly = replace(self.assembly, snapshots=(*self.assembly.snapshots, Snapshot(name, (), drop)))

    def joint(
        self,
        kind: str,
        parent: str,
        child: str,
        point: Point,
        axis: Array = Z,
        gap: float = 0.0,
        name: str = "",
        pitch: float | None = None,
        child_point: Point | None = None,
    ) -> str:
        """The child's point lies `gap` along the axis from the parent's, unless it is elsewhere in the end."""
        name = name if name and not name.startswith("_") else f"{child} to {parent}{name}"
        places = (
            np.array(point, float),
            np.add(point, gap * axis) if child_point is None else np.array(child_point, float),
        )
        sides = [
            MateEntity.of_frame(part, invert(self.assembly.parts[part].pose) @ frame(place / 1000, axis))
            for part, place in zip((parent, child), places, strict=True)
        ]
        presatisfied, is_plain, group = suffixes(name)
        is_screw = kind == "rigid" and not is_plain
        mate = Mate(name, kind, *sides, "aligned", gap / 1000, is_screw, pitch and pitch / 1000, presatisfied, group)
        if is_screw:  # its thread decides how far it is turned
            mate = mate.with_entities(lambda entity: replace(entity, kind="line", reference=None))
        snapshots = self.assembly.snapshots
        if len(snapshots) > 1:
            snapshots = (*snapshots[:-1], replace(snapshots[-1], add=(*snapshots[-1].add, name)))
        self.assembly = replace(self.assembly, mates=(*self.assembly.mates, mate), snapshots=snapshots)
        return name

    def save(self, folder: str, file: str = "assembly.yaml") -> None:
        if file == "assembly.yaml":
            shutil.rmtree(FOLDER / folder / "meshes", ignore_errors=True)
        save_assembly(self.assembly, FOLDER / folder / file, overwrite=True)
