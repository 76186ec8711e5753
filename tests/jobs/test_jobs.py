import errno
import json
import signal
import subprocess
import time
from functools import partial

import pandas as pd
import pytest
from sample_files import portal_coverage
from support import COMMAND, ROOT, dask_cluster, example, process

import rubella
from rubella.analysis.sweeps.sweep import SweepJob
from rubella.jobs import store

GRID = {"beta": [i / 100 for i in range(1, 161)]}


def sweep(**options):
    return rubella.sweep("sir", GRID, ["max:I", "r0"], until=100, **options)


def stop_at(count):
    def progress(done, total):
        if done == count:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_an_interrupted_sweep_resumes_without_redoing_anything(tmp_path, monkeypatch, name):
    out, whole = tmp_path / name, sweep().table
    with pytest.raises(KeyboardInterrupt):
        sweep(out=out, progress=stop_at(7))
    assert not out.exists()
    with pytest.raises(rubella.InputError, match=r"different command.*tolerance"):
        sweep(out=out, tolerance=1e-6)
    computed, original = [], SweepJob.__call__
    monkeypatch.setattr(SweepJob, "__call__", lambda job, i: computed.append(i) or original(job, i))
    assert sweep(out=out).table.equals(whole)
    assert sorted(computed) == list(range(7, 20)) and list(tmp_path.iterdir()) == [out]
    saved = (
        pd.read_csv(out, dtype=object).astype(float) if name == "out.csv" else pd.read_parquet(out)
    )
    assert saved.equals(whole)


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    original = store.write_columns

    def nearly_full(path, chunk):
        if path.stem == "chunk-000005":
            raise OSError(errno.ENOSPC, "No space left on device")
        original(path, chunk)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(store, "write_columns", nearly_full)
        sweep(out=tmp_path / "out.csv")
    seen = []
    assert sweep(out=tmp_path / "out.csv", progress=lambda done, _: seen.append(done)).table.equals(
        sweep().table
    )
    assert seen[0] == 5


def test_a_later_format_is_refused(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        sweep(out=tmp_path / "out.csv", progress=stop_at(1))
    manifest = tmp_path / "out.csv.parts" / "job.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 2}))
    with pytest.raises(rubella.InputError, match="format 2"):
        sweep(out=tmp_path / "out.csv")


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_the_same_command_resumes_after_a_signal(tmp_path, run, stop):
    arguments = [
        "sweep",
        ROOT / "tests/models/forced-seir.toml",
        "--vary",
        "b1=0:0.1:2048",
        "--measure",
        "final:I",
    ]
    arguments += ["--until", 150, "--json", "--threads", 1, "--out"]
    with process(*COMMAND, *arguments, "a.csv", cwd=tmp_path, stderr=subprocess.PIPE) as job:
        while job.poll() is None and len(list(tmp_path.glob("a.csv.parts/chunk-*"))) < 2:
            time.sleep(0.005)
        job.send_signal(stop)
        assert "Traceback" not in job.communicate()[1] and job.returncode
    status, _, errors = run(*arguments, "a.csv")
    assert status == 0 and not errors.startswith("Sweeping: 0%")
    run(*arguments, "b.csv")
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "b.csv").read_bytes()


def test_ensembles_and_plans_resume_too(tmp_path):
    jobs = (
        lambda **more: rubella.simulate("sir", stochastic=True, runs=100, step=10, **more),
        lambda **more: rubella.plan(["IDN", "NGA", "FJI"], draws=0, years=5, **more),
    )
    for job in jobs:
        with pytest.raises(KeyboardInterrupt):
            job(out=tmp_path / "out.csv", progress=stop_at(2))
        pd.testing.assert_frame_equal(
            job(out=tmp_path / "out.csv").table, job().table, check_exact=True
        )


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The tests below share it, and the last kills its workers."""
    with dask_cluster(folder := tmp_path_factory.mktemp("workers")) as (address, workers):
        yield address, workers, folder


on_one_cluster = pytest.mark.xdist_group("cluster")


@on_one_cluster
def test_a_cluster_gives_identical_results(cluster):
    by_region = ROOT / "tests" / "formats" / "plan-2-regions.toml"
    few = {"catch_up_years": [], "follow_up_every": [], "coverage": []}
    for job in (
        lambda **more: rubella.simulate("sir", stochastic=True, runs=200, seed=4, **more),
        lambda **more: rubella.plan(by_region, draws=10, years=5, **more),
        lambda **more: rubella.optimize(
            by_region, budget=1e8, draws=10, years=5, search=few, **more
        ),
    ):
        pd.testing.assert_frame_equal(
            job(scheduler=cluster[0]).table, job().table, check_exact=True
        )


@on_one_cluster
def test_workers_are_sent_the_data_and_open_no_file_of_their_own(cluster, tmp_path, monkeypatch):
    address, _, theirs = cluster
    for folder, coverage in ((tmp_path, 90), (theirs, 10)):
        given = {code: {2020: coverage} for code in ("ZMB", "NGA")}
        (folder / "who.csv").write_text(portal_coverage(given))
    monkeypatch.chdir(tmp_path)
    plan = partial(rubella.plan, ["ZMB", "NGA"], coverage="who.csv", draws=0, years=5)
    pd.testing.assert_frame_equal(plan(scheduler=address).table, plan().table, check_exact=True)


@on_one_cluster
def test_a_lost_worker_is_survived_and_the_last_one_is_missed(
    cluster, tmp_path, monkeypatch, caplog
):
    (address, workers, _), out = cluster, tmp_path / "out.csv"
    grid = {"b1": [i / 10_000 for i in range(1000)]}
    job = partial(rubella.sweep, example("forced-seir"), grid, ["final:I", "mean:S"], until=200)
    whole = job().table
    remote = job(scheduler=address, progress=lambda done, _: done == 30 and workers[0].kill())
    assert workers[0].wait(5) and remote.table.equals(whole)

    monkeypatch.setattr("rubella.jobs.cluster._WORKER_PATIENCE", 0.5)
    monkeypatch.setattr("rubella.jobs.cluster._GLANCE", 0.5)
    with pytest.raises(rubella.ComputationError, match=r"no worker for 0\.5 s"):
        job(scheduler=address, out=out, progress=lambda done, _: done == 30 and workers[1].kill())
    seen = []
    assert job(out=out, progress=lambda done, _: seen.append(done)).table.equals(whole)
    assert seen[0] >= 30 and "Waiting 0.5 s" in caplog.text
