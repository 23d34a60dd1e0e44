"""Stored jobs under real daemons, which are killed, paused and cut off from their database."""

import json
import signal
import time
from contextlib import closing

import psutil
import pytest
import samples
from postgres import PASSWORD, Postgres
from processes import Lab, eventually
from samples import file

import arboreal_store as arb
from arboreal_store import Fitting, JobLimits, Store, errors, parse

ENDLESS = Fitting(restarts=100_000)


@pytest.fixture
def lab(lab):
    lab.env["ARBOREAL_THREADS"] = "1"  # these jobs only pass the time, which one core does as well
    return lab


def noisy(store, random):
    store.add("noisy", samples.noisy(random, arb.random_network(25, seed=random), 0.2))
    return "noisy"


def lasting(seconds):
    return Fitting(restarts=100_000, time_limit=seconds)


def shorten(store, sql, id):
    """Let the next attempt at an `ENDLESS` job end at once."""
    brief = json.dumps(store.jobs.get(id).parameters).replace("100000", "1")
    sql(f"UPDATE job SET parameters = '{brief}' WHERE id = {id}")


def computing(store, id):
    def fitting():
        job = store.jobs.get(id)
        assert job.state in ("queued", "running")
        return job.step == "fitting"

    eventually(fitting)


def children(process):
    return psutil.Process(process.pid).children()


def gone(processes):
    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return eventually(lambda: all(map(ended, processes)))


def test_every_kind_runs_in_the_background(lab, store, location):
    if "://" not in location:  # a job's process never sees the database, so once will do
        lab.start_jobs_cold()
    (lab.folder / "t.nwk").write_text("((a,b),c);((a,c),b);((a,b),c);")
    (lab.folder / "s.txt").write_text("# system: yes\nab|c\n# system: no\nab|c, ac|b\n")
    queued = lab.run("ingest", "t.nwk", "s.txt", "-c", "c", "--tag", "k=v", "--background")
    assert queued.stdout == "1\n" and "no daemon is alive" in queued.stderr
    (lab.folder / "t.nwk").unlink()
    assert "still queued" in lab.run("jobs", "wait", 1, "--timeout", 0, status=1).stderr
    lab.run("daemon", "--drain")
    assert lab.json("jobs", "wait", 1)["added"] == 5 and store.show("t/1").tags == {"k": "v"}

    assert lab.run("reconstruct", "-c", "c", "--background").stdout == "2\n3\n"
    assert lab.json("matrix", "-c", "c", "--background")["state"] == "queued"
    store.jobs.submit_pool("c", "pooled")
    store.jobs.submit_distance("t/1", parse("((a,c),b);"), explain=True)
    store.jobs.submit_nearest(parse("((a,c),b);"), 2)
    store.jobs.submit_ingest(file("(a,a);", "bad"))
    lab.run("daemon", "--drain")
    store.rename("s/yes.network", "renamed")
    assert lab.run("jobs", "wait", 2, "--format", "system").stdout == "a b | c\n"
    assert "No network exists" in lab.run("jobs", "wait", 3, status=3).stdout
    assert lab.json("jobs", "wait", 4)["distances"] == [[0, 2, 0], [2, 0, 2], [0, 2, 0]]
    assert (
        lab.run("jobs", "wait", 4, "--format", "csv").stdout
        == lab.run("matrix", "-c", "c", "--format", "csv").stdout
    )
    assert lab.json("jobs", "wait", 5)["triplets"] == 2
    assert store.jobs.get(6).result["explanation"]["only_first"] == ["a b | c"]
    assert store.jobs.get(7).result["neighbours"][0]["name"] == "t/2"
    assert (
        "line 1, column 4: the tip a appears twice" in lab.run("jobs", "wait", 8, status=1).stderr
    )
    assert [job["state"] for job in lab.json("jobs", "list")] == ["succeeded"] * 7 + ["failed"]
    store.jobs.discard(4)
    with pytest.raises(errors.JobError, match="discarded"):
        store.jobs.matrix(4)
    assert "attempt 1 started" in lab.run("jobs", "show", 2).stdout


def test_jobs_under_daemons_that_are_killed_each_end_with_one_result(lab, store, sql, random):
    networks = {}

    def start():
        return lab.start("daemon", "--no-http", "--lease", 1, "--workers", 1)

    def submit(batch):
        new = {f"s{batch}/{n}": arb.random_network(12, 1 + n % 4, seed=random) for n in range(15)}
        systems = {name.partition("/")[2]: network for name, network in new.items()}
        store.ingest(file(arb.to_text(systems, "system"), f"s{batch}"))
        for name in new:
            store.jobs.submit_reconstruct(name, limits=JobLimits(max_attempts=50))
        networks.update(new)

    def wait_until_left(most):
        eventually(lambda: len(networks) - store.jobs.counts()["succeeded"] <= most)

    daemons = [start(), start()]
    kills = 0
    # A kill may come between two jobs, so they go on until one has cost an attempt.
    while kills < 4 or all(job.attempts == 1 for job in store.jobs.list()):
        assert kills < 50
        submit(kills)
        wait_until_left(random.randint(6, 14))
        daemons[at := random.randrange(2)].kill()
        daemons[at] = start()
        wait_until_left(0)
        kills += 1
    jobs = store.jobs.list()
    assert all([event["event"] for event in job.events].count("succeeded") == 1 for job in jobs)
    assert sql("SELECT count(*), count(DISTINCT job_id) FROM record WHERE kind = 'network'") == [
        (len(networks), len(networks))
    ]
    assert all(store.get(f"{name}.network") == network for name, network in networks.items())


def test_a_paused_worker_that_wakes_up_stores_nothing(lab, store, random):
    job = store.jobs.submit_reconstruct(noisy(store, random), best_fit=lasting(1.5))
    paused = lab.start("daemon", "--no-http", "--lease", 1, "--workers", 1)
    computing(store, job.id)
    with store._database.write() as connection:  # so that it is not paused inside a transaction
        connection.exec_driver_sql("UPDATE job SET step = step")
        paused.send_signal(signal.SIGSTOP)
    other = lab.start("daemon", "--no-http")
    ended = store.jobs.wait(job.id)
    paused.send_signal(signal.SIGCONT)
    eventually(lambda: "another worker's" in paused.log())
    assert (ended.attempts, ended.worker.split(":")[1]) == (2, str(other.pid))
    assert store.jobs.get(job.id) == ended and store.count() == 2


def test_lost_processes_count_up_to_the_cap(lab, store, random):
    job = store.jobs.submit_reconstruct(
        noisy(store, random), best_fit=ENDLESS, limits=JobLimits(max_attempts=2)
    )
    lab.start_jobs_cold()
    daemon = lab.start("daemon", "--no-http")
    for _ in range(2):
        (child,) = eventually(lambda: children(daemon))
        child.kill()
        eventually(lambda child=child: not child.is_running())
    assert (
        store.jobs.wait(job.id).error
        == "its process was killed by signal 9, in the last of 2 attempts"
    )
    assert store.jobs.retry(job.id).state == "queued"
    computing(store, job.id)
    orphans = eventually(lambda: children(daemon))
    daemon.kill()
    assert gone(orphans)


def test_limits_and_cancelling_stop_the_computation_and_not_the_daemon(lab, store, random):
    name = noisy(store, random)
    daemon = lab.start("daemon", "--no-http", "--workers", 1)
    for limits, reason in (
        (JobLimits(max_seconds=0.3), "time limit of 0.3"),
        (JobLimits(max_bytes=30 * 2**20), "memory limit of 30 MiB"),
    ):
        job = store.jobs.wait(
            store.jobs.submit_reconstruct(name, best_fit=ENDLESS, limits=limits).id
        )
        assert job.state == "failed" and reason in job.error
    job = store.jobs.submit_reconstruct(name, best_fit=ENDLESS)
    computing(store, job.id)
    busy = children(daemon)
    lab.run("jobs", "cancel", job.id)
    assert busy and gone(busy)
    assert "was cancelled" in lab.run("jobs", "wait", job.id, status=1).stderr
    last = store.jobs.wait(store.jobs.submit_reconstruct(name).id)
    assert last.state == "succeeded" and store.count() == 1
    with pytest.raises(errors.ConflictError):
        store.jobs.cancel(last.id)
    with pytest.raises(errors.JobError, match="time limit"):
        store.reconstruct(name, best_fit=ENDLESS, limits=JobLimits(max_seconds=0.2))


def test_sigterm_finishes_or_releases_running_jobs(lab, store, location, random):
    name = noisy(store, random)
    program = None if "://" in location else "arboreal"  # starting cold on one database will do
    for fitting, grace, state in (lasting(1), 100, "succeeded"), (ENDLESS, 0, "queued"):
        job = store.jobs.submit_reconstruct(name, best_fit=fitting)
        daemon = lab.daemon("--grace", grace, "--lease", 2, program=program)
        eventually(
            lambda job=job: store.jobs.get(job.id).state != "queued" and store.jobs.daemons()
        )
        daemon.terminate()
        assert daemon.wait() == 0 and store.jobs.daemons() == []
        assert store.jobs.get(job.id).state == state
    assert store.jobs.get(job.id).attempts == 0


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_foreground_job_runs_again(lab, store, sql, random, how):
    process = lab.start("reconstruct", noisy(store, random), "--best-fit", "--restarts", 100_000)
    eventually(lambda: store.jobs.list("running"))
    computing(store, 1)
    process.send_signal(how)
    assert (
        process.wait() == (130 if how == signal.SIGINT else -9) and "Traceback" not in process.log()
    )
    shorten(store, sql, 1)
    sql("UPDATE job SET lease_ends = lease_ends - 60")  # rather than wait for that
    lab.run("daemon", "--drain")
    assert store.jobs.get(1).result["network"] == "noisy.network" and store.count() == 2


def test_postgres_restarted_in_mid_job_loses_nothing(tmp_path, random):
    with (
        closing(Postgres()) as server,
        Store(url := server.new_database()) as store,
        closing(Lab(tmp_path, url)) as lab,
    ):
        first = store.jobs.submit_reconstruct(noisy(store, random), best_fit=lasting(2))
        daemon = lab.daemon("--workers", 1, "--lease", 2)
        second = store.jobs.submit_reconstruct("noisy")
        computing(store, first.id)
        server.stop()
        assert daemon.client.get("/health").status_code == 503
        answer = daemon.client.get("/v1/records")
        assert answer.status_code == 503 and PASSWORD not in answer.text
        time.sleep(2.5)  # the computation and the lease both end meanwhile
        server.start()
        assert [store.jobs.wait(job.id).state for job in (first, second)] == ["succeeded"] * 2
        assert store.jobs.get(first.id).attempts == 1 and store.count() == 2
        assert daemon.client.get("/health").status_code == 200 and PASSWORD not in daemon.log()


def test_draining_waits_for_the_jobs_of_a_daemon_that_was_killed(lab, store, sql, random):
    job = store.jobs.submit_reconstruct(noisy(store, random), best_fit=ENDLESS)
    daemon = lab.start("daemon", "--no-http", "--lease", 3)
    computing(store, job.id)
    daemon.kill()
    shorten(store, sql, job.id)
    assert "waiting for the jobs" in lab.run("daemon", "--drain").stderr
    assert store.jobs.get(job.id).state == "succeeded"


def test_a_hangup_leaves_no_partial_file(desk):
    process = desk.start("generate", "--count", 10**8, "-o", "out.nwk")
    eventually(lambda: list(desk.folder.glob(".out.nwk*")))
    process.send_signal(signal.SIGHUP)
    assert process.wait() == 130 and not list(desk.folder.glob("*out.nwk*"))
