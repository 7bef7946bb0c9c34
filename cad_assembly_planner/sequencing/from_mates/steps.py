"""Converts actions to steps and checks them against the geometry. A snapshot whose order collides is reordered."""

from dataclasses import dataclass, replace
from itertools import product, zip_longest

import numpy as np

from assembly_base.errors import listed
from assembly_base.progress import Progress
from assembly_base.transforms import Array, invert, pose
from cad_assembly_planner.geometry.orientations import orientations
from cad_assembly_planner.geometry.path_checker import PathChecker
from cad_assembly_planner.mates.action_plan import Action, ActionPlan
from cad_assembly_planner.mates.connections import Connection, Graph
from cad_assembly_planner.model.assembly import Assembly, Unit, names
from cad_assembly_planner.model.step import InsertionPath, PathSegment, Site, Step
from cad_assembly_planner.sequencing.backtracking import BacktrackingSequencer, SequenceConstraint
from cad_assembly_planner.sequencing.completion import DEFORMABLE, completed
from cad_assembly_planner.sequencing.disassembly.path_finder import PathFinder
from cad_assembly_planner.sequencing.disassembly.product import Product
from cad_assembly_planner.sequencing.disassembly.rising_moves import LEVEL_SINE
from cad_assembly_planner.sequencing.disassembly.screws import thread_of
from cad_assembly_planner.sequencing.from_mates.holding import with_holds
from cad_assembly_planner.sequencing.stability.held_in import declared_held_in, held_in_parts


class BlockedError(Exception):
    """The mates' order cannot be followed."""


class _FromBelowError(BlockedError):
    pass


@dataclass
class MateSequence:
    steps: list[Step]
    site: Site
    notes: list[str]


def follow_actions(
    assembly: Assembly, plan: ActionPlan, whole: Product, can_hold: bool, progress: Progress
) -> MateSequence:
    """Builds the assembly upright if possible.

    If a part would come up through the table, other orientations are tried before the steps are reordered.
    """
    nested = {inner.scope.name: follow_actions(assembly, inner, whole, can_hold, progress) for inner in plan.nested}
    errors: list[BlockedError] = []
    for may_reorder, up in product((False, True), orientations(whole.solids.values(), bool(plan.scope.grounded))):
        if may_reorder or not errors or isinstance(errors[0], _FromBelowError):
            try:
                return _MateSequencer(assembly, plan, whole, nested, up, can_hold).run(may_reorder, progress)
            except BlockedError as error:
                errors.append(error)
    raise errors[0]


class _MateSequencer:
    def __init__(
        self,
        assembly: Assembly,
        plan: ActionPlan,
        whole: Product,
        nested: dict[str, MateSequence],
        up: Array,
        can_hold: bool,
    ) -> None:
        self._assembly, self._plan, self._layout, self._can_hold = assembly, plan, whole.layout, can_hold
        self._joints = whole.joints
        nodes = plan.graphs[0].nodes
        kit = {name: unit for unit in assembly.units for name in unit}
        self._unit = {node: parts if node in nested else kit[node] for node, parts in nodes.items()}
        self._sources = {nodes[node]: sequence.site for node, sequence in nested.items()}
        grounded = plan.graphs[0].grounded or (max(nodes, key=self._volume),)
        if set(grounded) & set(nested):
            raise BlockedError("a nested assembly cannot be grounded")
        self._grounded = list(dict.fromkeys(self._unit[node] for node in grounded))
        self._site = Site(up, tuple(names(self._grounded)))
        self._site_of = dict.fromkeys(self._site.first, self._site)
        self._offsets: dict[str, Array] = {}
        inner = list(nested.values())
        self._sequence = MateSequence(
            [s for i in inner for s in i.steps], self._site, [n for i in inner for n in i.notes]
        )

    def run(self, may_reorder: bool, progress: Progress) -> MateSequence:
        self._enter(self._plan.graphs[0])
        for number, graph in enumerate(self._plan.graphs, 1):
            progress("Checking the mates' order", number - 1, len(self._plan.graphs))
            actions = [action for action in self._plan.actions if action.snapshot == number]
            for action in actions:
                if action.takes_off and self._unit[action.connection.child][0] in self._site_of:
                    self._sequence.steps.append(self._removal(action.connection))
            self._enter(graph)
            self._sequence.steps += self._snapshot([a for a in actions if not a.takes_off], may_reorder)
        if apart := [name for name in self._plan.scope.parts if self._site_of.get(name) is not self._site]:
            raise BlockedError(f"no mate joins {listed(apart)} to the grounded parts")
        return self._sequence

    def _volume(self, node: str) -> float:
        return sum(self._assembly.parts[name].mesh.volume for name in self._unit[node])

    def _enter(self, graph: Graph) -> None:
        """Sets the goal poses of a snapshot. A screw that is not yet tight is also turned back along its thread."""
        self._graph, self._goal = graph, dict(graph.offsets)
        for connection in graph.connections:
            mate = next((mate for mate in connection.mates if mate.is_screw), None)
            if mate and mate.b.part in self._goal and (thread := thread_of(mate, self._layout)):
                carried = self._goal.get(mate.a.part, pose())
                advance = float((invert(carried) @ self._goal[mate.b.part])[:3, 3] @ thread.direction)
                loose = PathSegment.helix(thread.point, thread.direction, thread.pitch, advance)
                self._goal[mate.b.part] = carried @ loose.at(1)
        joined = {node for connection in graph.connections for node in connection.pair}
        self._units = list(
            dict.fromkeys([*self._grounded, *(unit for node, unit in self._unit.items() if node in joined)])
        )
        in_place = (j for j in self._joints.values() if j.pair.isdisjoint(self._goal) and j.source != "cad")
        layout = self._layout.displaced(self._goal, set(names(self._units)))
        self._path_finder = PathFinder(layout, graph.mates, in_place)

    def _snapshot(self, actions: list[Action], may_reorder: bool) -> list[Step]:
        before, offsets = dict(self._site_of), dict(self._offsets)
        rigid = [unit for unit in self._units if set(unit) <= self._path_finder.layout.solids.keys()]
        stage = Product(self._path_finder, rigid, self._joints)
        try:
            pairs = zip_longest(actions, actions[1:])
            done = [(step, action) for action, following in pairs if (step := self._step(action, following))]
            steps = with_holds(done, self._plan.actions, self._can_hold)
            checker = BacktrackingSequencer(
                self._held_together(stage, self._grounded), self._site.up, fixed=self._grounded
            )
            steps, unstable = self._with_needed_holds(steps, checker)
            if not unstable:
                return steps
            cause = f"{listed(unstable)} would fall"
        except BlockedError as error:
            if not may_reorder:
                raise
            steps, cause = [], str(error)
        if may_reorder and not any(action.undo for action in actions):
            fixed = [unit for unit in rigid if unit[0] in before]
            order = list(
                dict.fromkeys(self._unit[n] for a in actions for n in (a.connection.parent, a.connection.child))
            )
            sequencer = BacktrackingSequencer(
                self._held_together(stage, fixed), self._site.up, self._can_hold, fixed, order
            )
            for constraint in (
                SequenceConstraint.STABLE,
                SequenceConstraint.HELD,
                *([] if steps else [SequenceConstraint.SUPPORTED]),
            ):
                if found := sequencer.find(constraint):
                    self._site_of, self._offsets = before, offsets
                    self._sequence.notes.append(f"In the mates' order, {cause}. Another order is used.")
                    flexible = [
                        self._operator_step(unit, None)
                        for unit in self._units
                        if unit not in rigid and unit[0] not in before
                    ]
                    return [self._record(step) for step in (*found, *flexible)]
        if not (steps and may_reorder):
            raise BlockedError(cause)
        return steps

    def _held_together(self, stage: Product, fixed: list[Unit]) -> Product:
        held_in = held_in_parts(stage, self._site.up, fixed, declared_held_in(self._assembly))
        return stage.with_joints(each.joint for each in held_in)

    def _with_needed_holds(self, steps: list[Step], checker: BacktrackingSequencer) -> tuple[list[Step], list[str]]:
        """Marks the holds that stability requires, and returns the parts that fall in spite of them."""
        checked, unstable = [], []
        for step in steps:
            present = frozenset(checker.product.unit_of[name] for name in step.onto if name in checker.product.unit_of)
            if (
                step.site is self._site
                and step.kind == "fit"
                and not step.by_hand
                and checker.falling(present, (), None)
            ):
                held = checker.product.unit_of[step.held[0]] if step.held else ()
                unstable += names(checker.falling(present, held, None)[:1])
                step = replace(step, is_needed=bool(held))
            checked.append(step)
        return checked, list(dict.fromkeys(unstable))

    def _step(self, action: Action, following: Action | None) -> Step | None:
        connection = action.connection
        parent, child = self._unit[connection.parent], self._unit[connection.child]
        sites = self._site_of.get(parent[0]), self._site_of.get(child[0])
        if action.undo:
            is_merged = following is not None and following.connection.pair == connection.pair
            return None if is_merged or not connection.is_screw else self._loosening(connection)
        if sites[0] is not None and sites[0] is sites[1]:
            return None if connection.presatisfied else self._adjustment(connection)
        if parent == child:
            return None
        if connection.group or any(self._assembly.parts[name].deformable for name in child):
            return self._record(self._operator_step(child, connection.parent))
        if sites == (None, None):
            if parent in self._sources:
                raise BlockedError(f"{connection.parent!r} would head a subassembly")
            self._site_of |= dict.fromkeys(parent, Site(self._site.up, parent, in_hand=True))
            self._offsets |= {name: self._goal[name] for name in parent if name in self._goal}
        elif sites[0] is None or sites[1] is self._site:
            return self._fit(parent, child, connection, connection.child)
        return self._fit(child, parent, connection, connection.parent)

    def _fit(self, unit: Unit, partner: Unit, connection: Connection, target: str) -> Step:
        source, site = self._site_of.get(unit[0]), self._site_of[partner[0]]
        moves, onto = unit if source is None else tuple(self._at(source)), frozenset(self._at(site))
        path = self._path(moves, onto, connection, site)
        step = Step(moves, unit, onto, path, self._path_finder.travel(moves, onto, path), site, source=source)
        ends = [name for mate in connection.mates for name in mate.parts]
        return self._record(replace(step, target=target if target in onto else next(n for n in ends if n in onto)))

    def _path(self, moves: Unit, onto: frozenset[str], connection: Connection, site: Site) -> InsertionPath:
        solids, path_finder = self._path_finder.layout.solids, self._path_finder
        sides = [entity for mate in connection.mates for entity in mate.entities if entity.part in solids]
        directions = [solids[e.part].part.pose[:3, :3] @ e.direction for e in sides if e.direction is not None]
        axes = np.reshape(directions, (-1, 3))
        paths = [
            path for path in path_finder.paths(moves, onto) if site.in_hand or path.direction @ site.up > -LEVEL_SINE
        ]
        paths.sort(
            key=lambda path: (
                np.abs(axes @ path.direction).max(initial=0) < 0.999,
                -np.round(path.direction @ site.up, 6),
            )
        )
        # The axis of a coarse mesh can be a little off, so that a part gets stuck along it but comes out straight up.
        upwards = [] if any(path.is_threaded for path in paths) else [InsertionPath(site.up)]
        if free := next((path for path in (*paths, *upwards) if path_finder.is_free(moves, onto, path)), None):
            return free
        if any(path_finder.is_free(moves, onto, path) for path in path_finder.paths(moves, onto)):
            raise _FromBelowError(f"{listed(moves)} would come up through the table")
        blockers = list(path_finder.blockers(moves, onto, paths[0])) if paths else sorted(onto)
        raise BlockedError(f"{listed(moves)} would hit {listed(blockers)}")

    def _operator_step(self, unit: Unit, target: str | None) -> Step:
        why = (
            DEFORMABLE
            if any(self._assembly.parts[name].deformable for name in unit)
            else "it joins several parts at once"
        )
        return Step(
            unit,
            unit,
            frozenset(self._at(self._site)),
            InsertionPath(self._site.up),
            0.0,
            self._site,
            target=target,
            by_hand=why,
        )

    def _record(self, step: Step) -> Step:
        """Returns the step with its offsets and mates, and records that its parts are now at its site."""
        site = step.site if step.site.in_hand else self._site
        self._offsets = {n: at for n, at in self._offsets.items() if n not in step.moves}
        self._offsets |= {name: self._goal[name] for name in step.moves if name in self._goal}
        onto = frozenset(self._at(site))
        self._site_of |= dict.fromkeys(step.moves, site)
        source = step.source or self._sources.get(step.moves)
        return completed(
            replace(step, site=site, onto=onto, source=source, offsets=dict(self._offsets)), self._path_finder
        )

    def _removal(self, connection: Connection) -> Step:
        unit = self._unit[connection.child]
        for name in unit:
            self._site_of.pop(name, None)
        onto = frozenset(self._at(self._site))
        path = self._path(unit, onto, connection, self._site)
        travel, target = self._path_finder.travel(unit, onto, path), self._unit[connection.parent][0]
        return Step(unit, unit, onto, path, travel, self._site, "remove", offsets=dict(self._offsets), target=target)

    def _loosening(self, connection: Connection) -> Step:
        """Returns a step that loosens a screw by at most one turn, so that it cannot come off."""
        unit = self._graph.nodes[connection.child]
        others = frozenset(self._at(self._site)) - set(unit)
        out = self._path(unit, others, connection, self._site)
        turn = out.segments[0]
        share = min(1.0, 2 * np.pi / turn.angle)
        back = PathSegment(turn.shift * share, turn.turn * share, turn.centre, True).moved(self._from_goal(unit[0]))
        return self._moved(unit, unit, connection.parent, back.at(1), InsertionPath(out.direction, (back.reversed(),)))

    def _adjustment(self, connection: Connection) -> Step | None:
        """Moves the side of a connection that is not at its goal pose, with all parts that are displaced alike."""
        for node, other in ((connection.child, connection.parent), (connection.parent, connection.child)):
            unit = self._graph.nodes[node]
            from_goal = self._from_goal(unit[0])
            if np.allclose(from_goal, np.eye(4), atol=1e-7) or self._assembly.parts[unit[0]].deformable:
                continue
            mate = next((mate for mate in connection.mates if mate.is_screw), None)
            if mate and (thread := thread_of(mate, self._path_finder.layout)):
                advance = float((from_goal[:3, :3] @ thread.point + from_goal[:3, 3] - thread.point) @ thread.direction)
                out = thread.direction * np.sign(advance)
                moves, path = (
                    unit,
                    InsertionPath(out, (PathSegment.helix(thread.point, out, thread.pitch, abs(advance)),)),
                )
            else:
                segment = PathSegment.between(pose(), from_goal, self._path_finder.layout.solids[unit[0]].centroid)
                moves, path = self._moving_with(unit[0], from_goal), InsertionPath(self._site.up, (segment,))
            still = [
                name for name in self._at(self._site) if name not in moves and name in self._path_finder.layout.solids
            ]
            if hit := PathChecker(self._path_finder.layout, moves, still).first_hit(pose(), path.segments[0]):
                raise BlockedError(f"{listed(unit)} would hit {hit[2]!r} on the way to its new place")
            return self._moved(moves, unit, other, invert(from_goal), path)
        return None

    def _moving_with(self, name: str, from_goal: Array) -> Unit:
        """Returns the parts that move by `from_goal` between the snapshots' own poses, so a loosened nut counts too."""
        graphs = self._plan.graphs
        earlier = graphs[graphs.index(self._graph) - 1].offsets
        alike = (n for n in self._at(self._site) if n in self._path_finder.layout.solids)
        return tuple(
            n
            for n in alike
            if np.allclose(earlier.get(n, pose()) @ invert(self._graph.offsets.get(n, pose())), from_goal, atol=1e-6)
            or n == name
        )

    def _from_goal(self, name: str) -> Array:
        """Returns the displacement from a part's goal pose in this snapshot to its current pose."""
        return self._offsets.get(name, pose()) @ invert(self._goal.get(name, pose()))

    def _moved(self, moves: Unit, grip: Unit, node: str, displacement: Array, path: InsertionPath) -> Step:
        self._offsets |= {name: displacement @ self._offsets.get(name, pose()) for name in moves}
        onto, target = frozenset(self._at(self._site)) - set(moves), self._graph.nodes[node][0]
        return Step(moves, grip, onto, path, 0.0, self._site, "adjust", offsets=dict(self._offsets), target=target)

    def _at(self, site: Site) -> list[str]:
        return [name for name, at in self._site_of.items() if at is site]
