"""Trials on a real Dask cluster. Its processes listen on loopback only, and have no dashboard."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from camera_rig import with_small_camera
from samples import ROOT, assembly_of, block, rod
from waiting import eventually

from assembly_base.errors import Error
from assembly_base.progress import silent
from assembly_cli.main import main
from assembly_run import cluster
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.planning import make_plan

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

SCHEDULER = """
import asyncio, distributed
async def serve():
    async with distributed.Scheduler(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0") as own:
        print(own.address, flush=True)
        await own.finished()
asyncio.run(serve())
"""
WORKER = """
import asyncio, sys, distributed
sys.modules.update(dict.fromkeys(sys.argv[3:]))
async def serve():
    options = dict(host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0", nthreads=int(sys.argv[2]))
    async with distributed.Worker(sys.argv[1], **options) as own:
        print(own.address, flush=True)
        await own.finished()
asyncio.run(serve())
"""
SETTINGS = {
    "DASK_DISTRIBUTED__SCHEDULER__HTTP__ROUTES": "[]",
    "DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "[]",
    "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0",  # so that one death makes the scheduler give a trial up
}


class Cluster:
    """The scheduler cannot import this package, and no process starts in the user's folder."""

    def __init__(self, folder):
        self.folder = folder
        self.processes = []
        self.scheduler, self.address = self.start(f"import sys; sys.modules['assembly_run'] = None\n{SCHEDULER}")
        self.client = distributed.Client(self.address, set_as_default=False)

    def start(self, script, *arguments, source=ROOT):
        environment = os.environ | SETTINGS | {"PYTHONPATH": str(source), "DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        command = [sys.executable, "-c", script, *arguments]
        process = subprocess.Popen(command, cwd=self.folder, env=environment, stdout=subprocess.PIPE, text=True)
        self.processes.append(process)
        return process, process.stdout.readline().strip()

    def add_worker(self, threads=1, hidden=(), source=ROOT):
        return self.start(WORKER, self.address, str(threads), *hidden, source=source)

    def running_trials(self, worker):
        def keys(dask_worker):
            return [task.key for task in dask_worker.state.executing]

        return [key for key in self.client.run(keys, workers=[worker])[worker] if key.startswith("cad_assembly")]


@pytest.fixture
def dask(tmp_path_factory):
    started = Cluster(tmp_path_factory.mktemp("cluster"))
    yield started
    started.client.close()
    for process in started.processes:
        process.kill()
        process.communicate()


@pytest.fixture(scope="module")
def plan_file(dual_ur5, tmp_path_factory):
    solids = {"socket": block((-20, -20, 0), (20, 20, 16)) - rod(8.25, 4, 17), "peg": rod(8, 4, 24)}
    plan = make_plan(assembly_of(solids, grounded=("socket",)), with_small_camera(dual_ur5, 1000))
    return save_plan(plan, tmp_path_factory.mktemp("plan"))


def start_run(plan_file, folder, *flags):
    command = [sys.executable, "-m", "assembly_cli", "run", plan_file, "-o", folder, "--seed", "1", *flags]
    restore = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job inherits it as ignored
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, cwd=ROOT, text=True, preexec_fn=restore, **pipes)


def results(run, folder):
    printed, errors = run.communicate(timeout=300)
    assert run.returncode == 0, errors
    assert "With 95% confidence, the success rate is at least" in printed.splitlines()[1]
    return [json.loads((folder / name).read_text()) for name in ("trials.json", "run.json")]


def refusal(folder, capsys, *flags):
    """The input has no plan yet, and none is made."""
    assert main(["run", str(ROOT / "examples/hinge"), "-o", str(folder / "out"), *flags]) == 2
    assert not (folder / "out/plan.json").exists()
    return capsys.readouterr().err


def test_a_killed_worker_loses_no_trial_and_the_results_are_those_of_a_local_run(dask, plan_file, tmp_path):
    flags = ["--trials", "3", "--error", "1", "1"]
    victim, address = dask.add_worker()
    run = start_run(plan_file, tmp_path / "far", *flags, "--scheduler", dask.address)
    eventually(lambda: dask.running_trials(address))
    victim.kill()  # it held the only copy of the plan that any worker had
    dask.add_worker(threads=2)
    near = results(start_run(plan_file, tmp_path / "near", *flags), tmp_path / "near")
    assert results(run, tmp_path / "far") == near
    assert [trial["seed"] for trial in near[0]["runs"]] == [1, 2, 3]


def test_camera_trials_give_the_results_of_a_local_run(dask, plan_file, tmp_path):
    dask.add_worker()
    run = start_run(plan_file, tmp_path / "far", "--camera", "--trials", "1", "--scheduler", dask.address)
    near = results(start_run(plan_file, tmp_path / "near", "--camera", "--trials", "1"), tmp_path / "near")
    assert results(run, tmp_path / "far") == near


def test_ctrl_c_cancels_the_clusters_work(dask, plan_file, tmp_path):
    _, address = dask.add_worker()
    run = start_run(plan_file, tmp_path, "--trials", "300", "--scheduler", dask.address)
    eventually(lambda: dask.running_trials(address))
    run.send_signal(signal.SIGINT)
    errors = run.communicate(timeout=60)[1]
    assert (run.returncode, errors.splitlines()[-1], "Traceback" in errors) == (130, "Interrupted.", False)
    eventually(lambda: not dask.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)), 30)
    eventually(lambda: not dask.running_trials(address), 30)


def by_value(function):
    """The workers cannot import this file."""
    cloudpickle = pytest.importorskip("cloudpickle")

    class Sent:
        def __reduce__(self):
            return cloudpickle.loads, (cloudpickle.dumps(function),)

    return Sent()


def test_a_process_builds_once_and_runs_one_trial_at_a_time(dask):
    def build():
        built = time.monotonic()
        return lambda seed, _: (seed, built, time.monotonic(), time.sleep(0.05), time.monotonic())

    dask.add_worker(threads=3)
    seeds, built, starts, _, ends = zip(
        *cluster.cluster_map(dask.address, by_value(build), range(6), silent), strict=True
    )
    assert (seeds, len(set(built))) == (tuple(range(6)), 1)
    assert all(end <= start for end, start in zip(sorted(ends), sorted(starts)[1:], strict=False))


def test_a_trial_under_way_stops_when_its_client_does(dask):
    def endless(_, progress):
        while True:
            progress("Assembling", 0, 1)
            time.sleep(0.01)

    def interrupt(*_):
        eventually(lambda: dask.running_trials(address))
        raise KeyboardInterrupt

    _, address = dask.add_worker(threads=2)
    build = by_value(lambda: endless)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(distributed.Client, "nthreads", interrupt)
        cluster.cluster_map(dask.address, build, range(2), silent)
    eventually(lambda: not dask.running_trials(address), 30)


@pytest.mark.parametrize(("victim", "message"), [(0, "the scheduler has gone away"), (1, "all its workers have gone")])
def test_a_cluster_that_dies_ends_the_run(dask, monkeypatch, victim, message):
    monkeypatch.setattr(cluster, "REPLACE_SECONDS", 0.5)
    _, address = dask.add_worker()
    build = by_value(lambda: lambda *_: time.sleep(60))
    with ThreadPoolExecutor() as pool:
        run = pool.submit(cluster.cluster_map, dask.address, build, range(2), silent)
        eventually(lambda: dask.running_trials(address))
        dask.client.close()
        dask.processes[victim].kill()
        with pytest.raises(Error, match=message):
            run.result(60)


def test_a_cluster_that_cannot_run_the_trials_is_refused_before_planning(dask, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1.0)
    refused = partial(refusal, tmp_path, capsys, "--trials", "2", "--scheduler", dask.address)
    assert "it has no workers. Start some" in refused()

    bare, address = dask.add_worker(hidden=["assembly_run"])
    assert f"worker {address} cannot load cad_assembly" in refused()
    bare.kill()
    eventually(lambda: not dask.client.nthreads())

    for package in cluster.PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    with (tmp_path / "assembly_sim/contact/contact_step.cc").open("a") as source:
        source.write("\n")
    _, address = dask.add_worker(source=tmp_path)
    assert f"worker {address} has other code than this machine" in refused()


def test_the_check_leaves_no_thread_that_would_keep_planning_from_forking(dask):
    dask.add_worker()
    script = "import sys, threading; from assembly_run.cluster import check_cluster; check_cluster(sys.argv[1])\n"
    assert (
        dask.start(script + "print([thread.name for thread in threading.enumerate()])", dask.address)[1]
        == "['MainThread']"
    )


def test_an_address_with_no_scheduler_is_refused(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{unused.getsockname()[1]}", "tcp://127.0.0.1:port", "pigeon://127.0.0.1"):
            assert "no Dask scheduler answers" in refusal(tmp_path, capsys, "--trials", "2", "--scheduler", address)


def test_the_option_needs_trials_an_address_and_dask(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "Add --trials N" in refusal(tmp_path, capsys, "--scheduler", "unused")
    assert "the address is empty" in refusal(tmp_path, capsys, "--trials", "2", "--scheduler", "")
    assert "cad_assembly[cluster]" in refusal(tmp_path, capsys, "--trials", "2", "--scheduler", "unused")
