import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from framing._cli import main
from framing.sim import BitErrors, Bursts, Line, sweep, transfer
from framing.sim._sweeps.sweep import student_quantile

CASES = [{"line": Line(faults=[Bursts(p)]), "size": 5000} for p in (0.002, 0.01)]


@pytest.fixture(scope="module")
def expected():
    return [tuple(transfer(**case, seed=seed) for seed in (7, 8, 9)) for case in CASES]


def results(executor, **options):
    return [each.results for each in sweep(CASES, runs=3, seed=7, executor=executor, **options)]


def test_local_processes_give_the_results_of_plain_calls(expected):
    steps = []
    assert results(None, progress=lambda *counts: steps.append(counts)) == expected
    assert steps == [(done, 6) for done in range(1, 7)]


ENDLESS_SWEEP = """
from framing.sim import Bursts, Line, sweep
long = {"line": Line(faults=[Bursts(0.03)]), "size": 10_000_000}
sweep([{"size": 1}, *[long] * 8], runs=1, progress=lambda *_: print("running", flush=True))
"""


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_local_workers_end_with_a_sweep_that_is_stopped(stop):
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "start_new_session": True}
    with subprocess.Popen([sys.executable, "-c", script + ENDLESS_SWEEP], **pipes) as process:
        process.stdout.readline()
        process.send_signal(getattr(signal, stop))
        try:
            _, errors = process.communicate(timeout=60)  # the workers hold the pipes too
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    assert errors.count(b"Traceback") == (stop == "SIGINT")


def test_threads_give_the_same_results_and_are_left_running(expected):
    with ThreadPoolExecutor(3) as threads:
        assert results(threads) == expected
        assert threads.submit(int).result() == 0


@pytest.fixture(scope="module")  # its threads open files, which would upset later checks for leaks
def cluster():
    """A client of a real Dask scheduler and worker process, on loopback."""
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


def test_a_dask_cluster_gives_the_same_results(expected, cluster):
    assert results(cluster.get_executor()) == expected


def test_the_command_gives_the_same_figures_on_a_cluster(cluster, capsys):
    outputs = []
    for where in [], ["--cluster", cluster.scheduler.address]:
        with pytest.raises(SystemExit, match="0"):
            main(["simulate", "--bursts", "0.002,0.01", "--bytes", "3000", "--csv", "-", *where])
        outputs.append(capsys.readouterr().out)
    assert outputs[0] == outputs[1] != ""


def test_a_scheduler_that_is_lost_is_one_line():
    distributed = pytest.importorskip("distributed")
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **where) as local:
        command = [
            sys.executable,
            "-m",
            "framing",
            "simulate",
            "--cluster",
            local.scheduler_address,
        ]
        process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        while not local.scheduler.tasks and process.poll() is None:
            time.sleep(0.01)
    try:
        (line,) = process.communicate(timeout=60)[1].splitlines()
    finally:
        process.kill()
    assert process.returncode == 1 and "lost the Dask scheduler" in line


@pytest.mark.parametrize(
    ("degrees", "tabulated"), [(1, 12.706), (2, 4.303), (4, 2.776), (9, 2.262), (120, 1.980)]
)
def test_student_quantiles_match_the_tables(degrees, tabulated):
    assert student_quantile(degrees) == pytest.approx(tabulated, abs=0.001)


def test_an_interval_is_the_mean_give_or_take_t_standard_errors():
    with ThreadPoolExecutor(1) as thread:
        (five,) = sweep(CASES[1:], runs=5, executor=thread)
        (one,) = sweep(CASES[1:], runs=1, executor=thread)
    values = [result.goodput for result in five.results]
    mean = sum(values) / 5
    reach = 2.776 * (sum((value - mean) ** 2 for value in values) / 4 / 5) ** 0.5
    assert five.interval == pytest.approx((mean - reach, mean + reach), abs=1e-4)
    assert one.interval == (0, 1)


def test_a_hopeless_line_is_a_result_but_a_mistake_raises():
    with ThreadPoolExecutor(1) as thread:
        hopeless = {"line": Line(faults=[BitErrors(0.4)]), "timeout": 2}
        (estimate,) = sweep([hopeless], runs=1, executor=thread)
        assert (estimate.goodput, estimate.results[0].error[:11]) == (0, "LinkTimeout")
        with pytest.raises(ValueError, match="arq"):
            sweep([{"arq": "pigeon"}], executor=thread)
    with pytest.raises(TypeError, match="seed"):
        sweep([{"seed": 1}])
    with pytest.raises(ValueError, match="100,000"):
        sweep(CASES, runs=10**6)
