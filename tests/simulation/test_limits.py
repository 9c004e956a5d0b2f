import sys

import distributed
import pytest

import exitlab
from exitlab import ConvergenceError, InputError, Link, simulate
from exitlab.base.errors import Caution
from exitlab.io import checkpoints
from exitlab.simulation import executors, memory

SMALL = {"link": Link("4-PAM"), "snr_db": 20, "stages": 1, "block_length": 64}


@pytest.fixture
def cluster():
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, processes=False, protocol="tcp://"
    ) as running:
        yield running


def test_a_checkpoint_of_another_release_is_a_caution(tmp_path, monkeypatch):
    first = simulate(**SMALL, blocks=2, workers=1, checkpoint=tmp_path / "c")
    monkeypatch.setattr(checkpoints, "__version__", "99")
    with pytest.warns(Caution, match=f"begun by exitlab {exitlab.__version__}, and this is version 99"):
        assert simulate(**SMALL, blocks=2, workers=1, checkpoint=tmp_path / "c").rate == first.rate


def test_workers_of_another_release_are_refused(cluster, monkeypatch):
    monkeypatch.setattr(executors, "__version__", "99")
    with pytest.raises(InputError, match=f"a worker has exitlab {exitlab.__version__}, but this is exitlab 99"):
        simulate(**SMALL, scheduler=cluster.scheduler_address)


def test_a_cluster_without_workers_is_given_up_and_the_blocks_are_kept(cluster, tmp_path, monkeypatch):
    def lose_the_workers(done, total):
        if done == 3:
            cluster.sync(cluster.workers[0].close)

    monkeypatch.setattr(executors, "WORKER_SECONDS", 1)
    with pytest.warns(Caution, match="Waiting 1 s"), pytest.raises(ConvergenceError, match="within 1 s.*resume"):
        simulate(
            **SMALL,
            blocks=30,
            scheduler=cluster.scheduler_address,
            checkpoint=tmp_path / "c",
            progress=lose_the_workers,
        )
    assert 3 <= (tmp_path / "c").read_text().count('"task"') < 30
    assert (
        simulate(**SMALL, blocks=30, workers=1, checkpoint=tmp_path / "c").rate
        == simulate(**SMALL, blocks=30, workers=1).rate
    )


def test_workers_are_fitted_to_the_memory(monkeypatch):
    monkeypatch.setattr(memory, "_shared_bytes", lambda: 3 * 2.0**30)
    with pytest.warns(Caution, match="holds 2 of 8 workers"):
        assert memory.fit_workers(8, memory.Footprint(2**20)) == 2
    with pytest.raises(InputError, match="reduce block_length"):
        simulate(Link("64-ASK-1"), 20, block_length=2**20, detector="linear")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says how much memory a process has")
def test_a_block_beyond_the_memory_is_refused_before_it_starts(python):
    script = "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30,) * 2); sys.stderr = sys.stdout\n"
    script += "from exitlab.cli.main import main; print(main('simulate --snr 20 --block-length 4194304'.split()))"
    printed = python("-c", script)
    assert "reduce block_length to" in printed and printed.endswith("2\n")
