"""The page that `fairfill replay --report` writes, and progress on a terminal."""

import os
import pty
import re
import select
import subprocess
import xml.etree.ElementTree as xml

import pytest

from harness.programs import BINARIES, ROOT, environment, fairfill
from harness.waiting import PATIENCE

CLUSTER = "servers: [{name: s, capacity: {cpu: 4}}]\n"
EXAMPLE = ROOT / "examples/replay/cluster.yaml", ROOT / "examples/replay/jobs.csv"


def page_of(folder, frameworks, rows, *options):
    (folder / "jobs.csv").write_text("framework,arrival,duration,tasks\n" + rows)
    fairfill("replay", "-", folder / "jobs.csv", "--report", folder / "page.html", *options,
             stdin=f"{CLUSTER}frameworks: [{frameworks}]")
    return (folder / "page.html").read_text()


def rows_of(page):
    return [re.findall(r"<t[dh].*?>(.*?)</t", row) for row in re.findall(r"<tr>(.*)</tr>", page)]


def chart_titles(page):
    return [xml.fromstring(svg)[0].text for svg in re.findall(r"<svg.*?</svg>", page, re.S)]


def test_the_page_has_the_figures_and_charts_of_each_policy(tmp_path):
    page = page_of(tmp_path, "{name: a, demand: {cpu: 1}}, {name: b, demand: {cpu: 1}}",
                   "a,0,90,4\nb,30,30,1", "--policy", "drf,pack")
    for row in (["pack", "2m00s", "30s", "1m00s", "1m00s", "2.0", "0", "0"],
                ["Policy", "10 to 30% (1 job)", "30 to 100% (1 job)"], ["drf", "1m00s", "0s"],
                ["Policy", "a (1 job)", "b (1 job)"], ["drf", "75.0%, 0s", "6.2%, 1m00s"]):
        assert row in rows_of(page)
    assert {f"{policy}: {chart}" for policy in ("drf", "pack") for chart in (
        "use of the cluster", "wait by job size", "each tenant's share")} < set(chart_titles(page))
    assert "--policy drf,pack" in page


def test_the_page_loads_nothing_and_names_stay_text(tmp_path):
    page = page_of(tmp_path, '{name: "<script>&", demand: {cpu: 1}}', "<script>&,0,1,1")
    assert "&lt;script&gt;&amp;</text>" in page and chart_titles(page)
    assert not re.search(r"<script|src=|href=|url\(", page)


@pytest.mark.parametrize("demand, duration", [("cpu: 1", 0), ("cpu: 5", 1), ("gpu: 1", 1)])
def test_a_replay_in_which_nothing_runs_has_a_page_of_numbers(tmp_path, demand, duration):
    page = page_of(tmp_path, f"{{name: a, demand: {{{demand}}}}}", f"a,0,{duration},1")
    assert chart_titles(page) and not re.search(r"(?<![a-z])(nan|inf)(?![a-z])", page)


def test_the_option_changes_nothing_that_is_printed(tmp_path):
    replay = "replay", *EXAMPLE, "--policy", "drf", "--json"
    assert fairfill(*replay, "--report", tmp_path / "page.html").stdout == fairfill(*replay).stdout


def test_a_bad_path_is_refused_before_the_replay(tmp_path):
    jobs = tmp_path / "jobs.csv"
    jobs.write_bytes(EXAMPLE[1].read_bytes())
    for path, status, cause in ((tmp_path / "none/page.html", 1, "No such file"),
                                (tmp_path, 1, "Is a directory"), (jobs, 2, "would overwrite")):
        done = fairfill("replay", EXAMPLE[0], jobs, "--report", path, status=status)
        assert cause in done.stderr and not done.stdout
    assert jobs.read_bytes() == EXAMPLE[1].read_bytes()


def read_until(terminal, wanted):
    shown = b""
    while wanted not in shown:
        assert select.select([terminal], [], [], PATIENCE)[0], shown
        shown += os.read(terminal, 4096)


def test_a_long_import_shows_progress_on_a_terminal_and_then_clears_it():
    terminal, its_end = pty.openpty()
    with subprocess.Popen([BINARIES / "fairfill", "import", "-"], stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, stderr=its_end, env=environment()) as process:
        process.stdin.write(b"host,cpu\na,1\n" + b"\n" * 2_200_000)
        process.stdin.flush()
        read_until(terminal, b"Importing: 2 MB read")
        printed, _ = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0 and b"{name: a, capacity: {cpu: 1}}" in printed
    os.write(its_end, b"$")
    read_until(terminal, b"\r\x1b[K$")
    os.close(terminal)
    os.close(its_end)
