"""Sweeps and measurements across hosts, through firewalls and cuts: part of `make hosts`."""

import re
import time

import pytest

from tests.hosts.dask_site import Jobs, Site, certify

CAUSES = "cannot reach the scheduler"


@pytest.fixture
def jobs_from(run_into, fresh):
    return lambda site, host: Jobs(site, host, run_into, fresh)


def under_way(jobs):
    started = jobs.start_all()
    for process in started.values():
        process.says(r"\d runs, about")
    assert [process.poll() for process in started.values()] == [None] * 3
    return started


def finish_or_rerun(jobs, started):
    """Return the names of the jobs that ended with a message, and had to be run again."""
    stopped = [name for name, process in started.items() if jobs.site.wait(process)]
    for name in stopped:
        assert re.search(f"error: {CAUSES}", started[name].ends(1).err)
        started[name] = jobs.start(name)
    jobs.finish_all(started)
    return stopped


@pytest.mark.parametrize("victim", ["driver", "worker", "scheduler"])
@pytest.mark.parametrize("seconds", [120, 30, 5])
def test_a_cut(network, jobs_from, victim, seconds):
    site, driver = Site(network, sleep=0.6), network.host("driver")
    site.start()
    jobs = jobs_from(site, driver)
    started = under_way(jobs)
    host = {"driver": driver, "worker": site.workers[0], "scheduler": site.scheduler}[victim]
    with host.cut_off():
        time.sleep(seconds)
    stopped = finish_or_rerun(jobs, started)
    assert stopped == (list(started) if seconds > 60 and victim != "worker" else [])


def test_a_scheduler_that_loses_power_and_comes_back(network, jobs_from):
    site = Site(network, sleep=0.6)
    site.start()
    jobs = jobs_from(site, network.host("driver"))
    started = under_way(jobs)
    with site.scheduler.without_power():
        time.sleep(15)
    site.start_scheduler()
    assert finish_or_rerun(jobs, started) == []


def test_nat_and_workers_that_cannot_reach_each_other_and_a_key_for_each_host(
    network, jobs_from, tmp_path
):
    site = Site(network, protocol="tls")
    driver = network.behind_nat("driver", reaches=site.scheduler)
    for host in driver, site.scheduler, *site.workers:
        certify(host, tmp_path / "authority")
    for host in site.workers:
        host.firewall(f"ip saddr != {site.scheduler.address}")
    prefix = "DASK_DISTRIBUTED__COMM__"
    site.env |= {f"{prefix}REQUIRE_ENCRYPTION": "True", f"{prefix}TLS__CA_FILE": "authority.pem"}
    for role in "SCHEDULER", "WORKER", "CLIENT":
        site.env[f"{prefix}TLS__{role}__CERT"] = "certificate.pem"
        site.env[f"{prefix}TLS__{role}__KEY"] = "key.pem"
    site.start()
    jobs = jobs_from(site, driver)
    jobs.finish_all(jobs.start_all())


@pytest.mark.parametrize("when", ["from the start", "in mid-sweep"])
def test_a_worker_that_admits_no_calls_is_named_and_left_out(network, jobs_from, when):
    site = Site(network, sleep=0 if when == "from the start" else 0.6)
    site.start()
    jobs, elm = jobs_from(site, network.host("driver")), site.workers[0]
    started = under_way(jobs) if when == "in mid-sweep" else None
    elm.firewall("")
    elm.do("nft", "add rule ip wall in iif eth0 tcp sport != 8786 drop")  # open calls too
    jobs.finish_all(started := started or jobs.start_all())
    for process in started.values():
        assert f"cannot call worker elm at tcp://{elm.address}" in process.err
        assert "worker oak" not in process.err


def test_if_no_worker_admits_calls_that_is_said(network, jobs_from):
    site = Site(network)
    for host in site.workers:
        host.firewall("")
    site.start()
    jobs = jobs_from(site, network.host("driver"))
    for process in jobs.start_all().values():
        assert re.search("error: .*cannot call worker elm .*, oak .*firewall", process.ends(1).err)
    site.workers[1].open_firewall()
    jobs.finish_all(jobs.start_all())
