"""Line a peg up over a hole, and push it home."""

from etasl_py_controller import Line, Plane, Point, Task, at_distance, coincident, concentric, distance


def build(task: Task) -> None:
    tool = task.frame("tool0")
    peg_axis, peg_tip = Line((0, 0, 0.1), (0, 0, 1)).moved(tool), Point((0, 0, 0.1)).moved(tool)
    hole_axis, hole_floor = Line((0.5, 0.1, 0.05), (0, 0, -1)), Plane((0.5, 0.1, 0.05), (0, 0, 1))

    with task.group("line_up", active=True):
        on_axis, above = concentric(peg_axis, hole_axis, "aligned"), at_distance(peg_tip, hole_floor, 0.05)
        task.add(on_axis)
        task.add(above)
        task.monitor("lined_up", on_axis.error() + above.error(), below=1e-4, switch="-line_up +insert")

    with task.group("insert"):
        task.add(on_axis, gain=4)
        task.add(coincident(peg_tip, hole_floor), max_speed=0.02)
        task.monitor("seated", distance(peg_tip, hole_floor), below=1e-4, switch="-insert")
