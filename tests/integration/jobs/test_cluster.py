"""Jobs on a real Dask scheduler and workers."""

import shutil

import samples
from postgres import free_port
from processes import eventually
from samples import file

import arboreal_store as arb
from arboreal_store import Fitting, JobLimits, Store, parse

QUIET = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--host", "127.0.0.1")


class Cluster:
    def __init__(self, lab):
        self.lab, self.address = lab, f"tcp://127.0.0.1:{free_port()}"
        self.database = lab.env.pop("ARBOREAL_DB")  # the cluster is never told of it

    def scheduler(self):
        port = self.address.split(":")[2]
        return self.lab.start("scheduler", *QUIET, "--port", port, program="dask")

    def worker(self):
        return self.lab.start(
            "worker", self.address, *QUIET, "--nthreads", 1, "--no-nanny", program="dask"
        )

    def daemon(self, *options):
        return self.lab.start(
            "daemon", "--db", self.database, "--no-http", "--scheduler", self.address, *options
        )


def test_a_worker_killed_in_mid_matrix_still_gives_the_local_answer(desk, random):
    with Store(desk.location) as store:
        trees = [arb.random_network(60, 1 + n % 3, seed=random) for n in range(2000)]
        store.ingest(file(arb.to_text(trees)), "c")
        store.add("five", parse(samples.FIGURE_5).system())
        cluster = Cluster(desk)
        cluster.scheduler()
        doomed, job = cluster.worker(), store.jobs.submit_matrix("c")
        cluster.daemon("--lease", 0.5)
        eventually(lambda: store.jobs.get(job.id).progress > 0)
        doomed.kill()
        assert store.jobs.get(job.id).state == "running"
        cluster.worker()
        assert store.jobs.wait(job.id).state == "succeeded"
        assert (store.jobs.matrix(job.id).distances == store.matrix("c").distances).all()
        few = {"where": arb.Filter(name="file/1?"), "against": "c", "metric": "quartet"}
        job = store.jobs.wait(store.jobs.submit_matrix(**few).id)
        assert (store.jobs.matrix(job.id).distances == store.matrix(**few).distances).all()
        rebuilt = store.jobs.wait(store.jobs.submit_reconstruct("five").id)
        assert parse(rebuilt.result["newick"]) == parse(samples.FIGURE_5)
        store.ingest(file(arb.to_text(trees[:30:3]), "genes"), "genes")
        job = store.jobs.submit_consensus("genes", "there", method="quartet", restarts=3)
        here = store.consensus("genes", "here", method="quartet", restarts=3)
        assert store.jobs.wait(job.id).result["newick"] == here.newick

        store.add("noisy", samples.noisy(random, arb.random_network(25, seed=random), 0.2))
        endless = store.jobs.submit_reconstruct("noisy", best_fit=Fitting(restarts=100_000))
        eventually(lambda: "cluster" in store.jobs.get(endless.id).step)
        store.jobs.cancel(endless.id)
        assert store.jobs.wait(store.jobs.submit_reconstruct("five").id, 120).state == "succeeded"


def test_a_scheduler_that_is_away_costs_no_attempt_and_another_release_is_named(desk):
    with Store(desk.location) as store:
        store.add("five", parse(samples.FIGURE_5).system())
        cluster = Cluster(desk)
        scheduler = cluster.scheduler()
        job = store.jobs.submit_reconstruct("five", limits=JobLimits(max_attempts=1))
        cluster.daemon()
        eventually(lambda: "cluster" in store.jobs.get(job.id).step)
        scheduler.kill()
        eventually(
            lambda: (
                "waiting for the Dask" in store.jobs.get(job.id).step
                or store.jobs.get(job.id).ended
            )
        )
        cluster.scheduler()
        worker = cluster.worker()
        assert store.jobs.wait(job.id).state == "succeeded"

        worker.kill()
        other = shutil.copytree(arb.__path__[0], desk.folder / "other" / "arboreal_store")
        (other / "version.py").write_text('VERSION = "0.9"')
        desk.env["PYTHONPATH"] = str(other.parent)
        cluster.worker()
        assert (
            "has the release 0.9" in store.jobs.wait(store.jobs.submit_reconstruct("five").id).error
        )
