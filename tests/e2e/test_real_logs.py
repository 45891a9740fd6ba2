"""How long jobs wait on real logs. Simulated times do not depend on the machine."""

import pytest

from harness.real_logs import (ALIBABA_FILES, BATCH_LOGS, KTH_LOG, KTH_MACHINE, KTH_PROCESSORS,
                               beside_easy, convert, easy_on_kth, mean_ratios_to_easy, replay)

HOUR = 3600


def test_the_yardstick_gives_the_published_figure(real_data):
    slowdown = easy_on_kth(real_data(KTH_LOG))["bounded_slowdown"]["mean"]
    assert slowdown == pytest.approx(92.6, rel=0.01)


def test_jobs_of_the_kth_log_start_sooner_than_under_easy(real_data):
    report = replay(KTH_MACHINE, real_data(KTH_LOG), "--usage-half-life", "168h")
    assert report["unfinished_tasks"] == 0
    assert report["bounded_slowdown"]["mean"] <= 55
    assert report["job_wait_seconds"]["max"] <= 120 * HOUR


def test_neither_the_unluckiest_nor_the_widest_jobs_pay_for_that(real_data, tmp_path):
    slowdown, longest, widest = mean_ratios_to_easy(
        beside_easy(real_data(log), servers, cpus, tmp_path)
        for log, servers, cpus in BATCH_LOGS.values())
    assert slowdown <= 0.5
    assert longest <= 1.15
    assert widest <= 1.15


def test_the_defaults_need_no_estimates_or_queues(real_data, tmp_path):
    report = replay(*convert("convert_swf.py", real_data(KTH_LOG), KTH_PROCESSORS, folder=tmp_path))
    assert report["unfinished_tasks"] == 0
    assert report["job_wait_seconds"]["mean"] <= 8000
    assert report["job_wait_seconds"]["max"] <= 200 * HOUR


def test_reservations_cost_little_where_pods_run_for_months(real_data, tmp_path):
    files = convert("convert_alibaba.py", *map(real_data, ALIBABA_FILES), folder=tmp_path)
    without = replay(*files, "--hold-back-after", "off")["wait_seconds"]["mean"]
    assert replay(*files)["wait_seconds"]["mean"] <= 1.1 * without
