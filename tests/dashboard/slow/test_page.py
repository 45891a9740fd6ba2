"""The page in a real browser, against the real service."""

import pytest
from selenium.webdriver.common.keys import Keys

from harness.clusters import framework, quantity, server
from harness.programs import ROOT
from harness.waiting import wait_for
from page import Page


@pytest.fixture(scope="module")
def chromium():
    page = Page()
    yield page
    page.browser.quit()


@pytest.fixture
def page(chromium, new_service):
    """Leaves before the services stop, and fails a test that left anything in the console."""
    chromium.emulate()
    yield chromium
    chromium.browser.get("about:blank")
    assert chromium.console() == []


@pytest.fixture
def example(service):
    service.run("apply", ROOT / "examples/cluster.yaml")
    service.run("allocate")
    return service


def number(text):
    return float(text.replace(",", "").rstrip("%"))


def assert_matches_api(page, service):
    summary = service.client.GetSummary()
    page.wait_for("#totals", f"revision {summary.revision}")
    assert f"9 servers · 5 frameworks · {summary.tasks} tasks" in page.text("#totals")
    page.wait_for("#fairness", "Their optimum")
    statuses = {each.framework.name: each for each in service.client.list("frameworks")}
    metrics = service.metrics()
    rows = page.rows("#frameworks")
    assert sorted(row[0] for row in rows) == sorted(statuses)
    for name, _, weight, share, tasks, optimal_tasks, ratio, *_ in rows:
        status = statuses[name]
        optimum = metrics("framework_optimal_tasks", framework=name)
        assert (weight, int(tasks)) == (status.framework.weight, status.tasks)
        assert number(share) == pytest.approx(100 * status.dominant_share, abs=0.51)
        assert number(optimal_tasks) == pytest.approx(optimum, rel=0.005)
        assert number(ratio) == pytest.approx(100 * status.tasks / optimum, abs=0.51)
    ranks = [(statuses[row[0]].waiting_tasks == 0, number(row[6])) for row in rows]
    assert ranks == sorted(ranks)
    assert page.text("#waiting .answer") == f"{summary.waiting_frameworks} of 5 frameworks"
    cpu = summary.resources[0]
    used = float(quantity(cpu.used) / quantity(cpu.capacity))
    shown, capacity = page.text(".resource .pair .muted").split(" of ")
    assert number(shown) == pytest.approx(100 * used, abs=0.51)
    assert capacity == f"{cpu.capacity} cores"
    assert f"{cpu.unused} cores unused" in page.text(".resource")


def test_numbers_match_the_api_before_and_after_a_release(page, example):
    page.open(example)
    assert_matches_api(page, example)
    assert "of 2.75 TiB" in page.text("#waste")

    released = example.json("release", "web")["released_tasks"]
    assert_matches_api(page, example)
    first = page.rows("#frameworks")[0]
    assert (first[0], first[4], first[7]) == ("web", "0", "Fits now, and awaits an allocation.")
    assert page.text("#fairness .answer") == "Uneven"
    assert f"Released {released} tasks of web" in page.text("#changes li")


def test_stranded_capacity_and_its_cause(page, service):
    service.client.Apply(
        servers=[{"name": "s", "capacity": {"cpu": "10", "memory": "8Gi"}}],
        frameworks=[{"name": "f", "demand": {"cpu": "1", "memory": "2Gi"}}])
    service.client.Allocate()
    page.open(service)
    assert page.text("#waste .answer") == "60% of cpu"
    assert "6 cores unused, all of it stranded" in page.text("#waste")
    assert "Not enough free memory on 1 server." in page.text("#waiting")

    service.client.Apply(servers=[{"name": "spare", "capacity": {"cpu": "10", "memory": "8Gi"}}])
    service.run("cordon", "spare")
    page.wait_for("#totals", f"revision {service.client.revision()}")
    assert "Not enough free memory on 1 server." in page.text("#waiting")
    service.run("cordon", "s")
    page.wait_for("#waiting", "2 servers are cordoned or draining.")


TENANTS = """
queues: [{name: lab/vision}, {name: lab/speech}, {name: shop, limit: {gpu: 1}}]
servers: [{name: g, capacity: {gpu: 4}, devices: [gpu]}]
frameworks:
  - {name: tune, queue: lab/speech, demand: {gpu: 1}, max_tasks: 2, expected_runtime: 150m,
     running: {g: 2}}
  - {name: serve, queue: shop, demand: {gpu: 0.6}, max_tasks: 2, running: {g: 1}}
  - {name: train, queue: lab/vision, demand: {gpu: 1}, min_tasks: 2, max_tasks: 2}
"""


@pytest.fixture
def tenants(start):
    service = start("--hold-back-after", "0s")
    service.run("apply", "-", "--allocate", stdin=TENANTS)
    return service


def test_a_tenant_finds_its_share_its_cause_and_its_start_by_keyboard(page, tenants):
    page.open(tenants)
    page.press("q", "vis")
    page.wait_for("#queues-range", "1 to 1 of 1")
    page.press(Keys.TAB, Keys.ENTER)
    page.wait_for("#share", "0 GPUs, of a fair share of 1.5 GPUs")
    assert [row[0] for row in page.rows("#frameworks")] == ["train"]
    assert "Needs 2 tasks together, and there is room for 1." in page.text("#waiting")
    assert "Expected start: in 2 h 29 min." in page.text("#waiting")
    assert page.text("#waiting").endswith("no. 1 in line")
    page.browser.back()
    page.wait_for("#waiting", "Held by the limit of shop.")


def test_an_operator_sees_reservations_and_cards(page, tenants):
    page.open(tenants)
    assert "2 tasks, as others end · starts in 2 h 29 min" in page.text("#reserved")
    use = tenants.json("status")["servers"][0]["device_use"]["gpu"]["used"]
    assert page.find("#devices .units").accessible_name == "; ".join(
        f"gpu {index}: {100 * float(used):.0f}% used" for index, used in enumerate(use))
    assert page.text("#device-totals").startswith("1.4 GPUs free")


def test_windows_and_reservations_share_a_timeline(page, tenants):
    tenants.run("drain", "g", "--at", "9h", "--until", "1h", "--name", "bios",
                "--reason", "<b>BIOS")
    page.open(tenants)
    page.wait_for("#calendar", "1 server for nobody · <b>BIOS · evicts 3 tasks")
    text = page.text("#calendar")
    assert text.index("train") < text.index("bios")
    places = page.run("return [...document.querySelectorAll('#calendar .track > *')]"
                      ".map((bar) => parseFloat(bar.style.left))")
    assert places == pytest.approx([25, 90], abs=1)


@pytest.mark.parametrize("width", [320, 700, 880, 1100, 1260])
def test_no_heading_or_figure_is_cut_off(page, tenants, width):
    page.emulate(width=width)
    page.open(tenants)
    assert page.run("return document.documentElement.scrollWidth") <= width
    assert page.run("return [...document.querySelectorAll('th, td.number, td.state')]"
                    ".filter((cell) => cell.scrollWidth > cell.clientWidth)"
                    ".map((cell) => cell.textContent)") == []


def test_only_a_queue_that_sets_a_control_over_preemption_shows_it(page, service):
    service.client.Apply(servers=[server("s", 1)], queues=[
        {"name": "a", "priority": -2, "preempt_within": "PREEMPT_WITHIN_NONE"},
        {"name": "b", "preempt_within": "PREEMPT_WITHIN_PRIORITY"}, {"name": "c"}])
    page.open(service)
    page.wait_for("#queues-range", "1 to 3 of 3")
    assert page.run("return [...document.querySelectorAll('#queues .branch')]"
                    ".map((name) => [...name.children].map((part) => part.textContent))") == [
        ["a", "priority -2", "within: none"], ["b", "within: priority"], ["c"]]


def test_a_thousand_queues_and_many_jobs_make_a_small_page(page, service):
    queues = [f"dept-{i // 20}/team-{i}" for i in range(1000)]
    service.client.Apply(
        queues=[{"name": name} for name in queues], servers=[server("s", 100)], allocate=True,
        frameworks=[framework(f"job-{i}", queue=queues[i % 1000], max_tasks=1)
                    for i in range(20_000)])
    page.open(service)
    page.wait_for("#queues-range", "1 to 10 of 50")
    assert page.run("return document.querySelectorAll('*').length") < 2000
    page.press("/", "job-19999")
    page.wait_for("#frameworks-range", "1 to 1 of 1")
    page.wait_for("#frameworks", "Not enough free cpu on 1 server.")
    assert "The cluster is full." in page.text("#waste")


def test_the_keyboard_reaches_a_framework_and_a_server(page, example):
    page.open(example)
    page.press("/", "BUI")
    page.wait_for("#frameworks-range", "1 to 1 of 1")
    page.press(Keys.TAB, Keys.ENTER)
    page.wait_for("#detail", "Where it runs")
    placements = example.json("status")["placements"]
    assert sorted(page.rows("#places")) == [[each["server"], str(each["tasks"])]
                                            for each in placements if each["framework"] == "builds"]
    advice = example.json("explain", "builds")["advice"]
    assert page.text("#detail ul").split("\n") == [
        line for line in advice if not line.startswith("Reallocate")]

    page.press(Keys.ESCAPE)
    wait_for(lambda: "#" not in page.browser.current_url, "the view to close")
    page.press(Keys.TAB, Keys.TAB, Keys.RIGHT, Keys.RIGHT)
    page.wait_for("#server", f"compute-1 runs {len(example.client.task_ids(server='compute-1'))} ")


def test_an_operator_groups_servers_and_sees_where_a_job_lies_and_why_one_waits(page, service):
    service.run("apply", "-", stdin="""
servers:
  - {name: a, count: 2, capacity: {cpu: 4}, labels: {zone: east, rack: r10}}
  - {name: b, capacity: {cpu: 4}, labels: {zone: east, rack: r2}}
frameworks:
  - {name: db, demand: {cpu: 1}, max_tasks: 3, groups: [data], running: {a-0: 2, b: 1}}
  - {name: web, demand: {cpu: 1}, topology: [{rule: apart, label: rack, group: data},
                                             {rule: spread, soft: true}]}""")
    page.open(service)
    assert page.text("#domains").split() == (
        "r2 25% 1 server, 0 empty, 1 task r10 25% 2 servers, 1 empty, 2 tasks".split())
    page.wait_for("#waiting", "3 servers are closed to it by a topology rule.")
    page.run("location.hash = 'framework=web'")
    page.wait_for("#detail", "Never in the same rack as data")
    assert "Spread by server, within 1 task, if possible" in page.text("#detail")
    assert page.rows("#obstacles") == [["Closed by a topology rule", "3"]]
    page.run("location.hash = 'framework=db'")
    page.wait_for("#domains-0", "rack")
    assert page.rows("#domains-0") == [["r2", "1"], ["r10", "2"]]

    page.press(Keys.ESCAPE)
    page.find("#label").send_keys("zone")
    page.wait_for("#domains", "3 servers, 1 empty, 3 tasks")


def test_hostile_labels_and_groups_stay_text(page, service):
    name = "<img src=x onerror=alert(1)>\"'&amp;</script>" + "W" * 150
    rule = {"rule": "TOPOLOGY_RULE_KIND_NEAR", "label": name, "group": name}
    service.client.Apply(servers=[server("s", 1, labels={name: name})], allocate=True,
                         frameworks=[framework("f", groups=[name], topology=[rule])])
    page.emulate(width=360)
    page.open(service)
    for place in "#domains", "#label":
        page.wait_for(place, name)
    assert page.run("return document.documentElement.scrollWidth") <= 360
    page.run("location.hash = 'framework=f'")
    page.wait_for("#detail", f"in the same {name} as {name}")
    assert page.rows("#domains-0") == [[name, "1"]]
    assert page.run("return document.images.length") == 1  # The logo.


def test_hostile_names_stay_text(page, service):
    name = "<img src=x onerror=alert(1)>\"'&amp;#%zz</script>"
    service.client.Apply(
        servers=[{"name": name, "capacity": {name: "3", "__proto__": "1"}}],
        frameworks=[{"name": name, "demand": {name: "1"}},
                    {"name": "W" * 253, "demand": {"constructor": "1"}}])
    service.client.Allocate()
    page.emulate(width=360)
    page.open(service)
    page.find("#heat-map").send_keys(Keys.RIGHT)
    for place in "#frameworks", "#waste", "#waiting", "#changes", "#server", "#resource":
        page.wait_for(place, name)
    assert page.run("return document.documentElement.scrollWidth") <= 360
    page.run("[...document.links].find((link) => link.text === arguments[0]).click()", name)
    page.wait_for("#places", name)
    assert page.text("#detail-name") == name
    assert page.run("return document.images.length") == 1  # The logo.


def test_empty_then_live_then_disconnected_then_back(page, service):
    page.open(service)
    assert "The cluster is empty" in page.text("#empty") and not page.text("#cluster")
    service.client.Apply(servers=[server("s", 2)], frameworks=[framework("f")])
    page.wait_for("#frameworks", "Fits now")

    service.kill()
    page.wait_for("#banner", "does not answer. This is how it was at")
    assert page.text("#connection") == "Disconnected"
    service.start()
    page.wait_for("#connection", "Live")
    assert not page.text("#banner")
    assert all("net::ERR_" in line for line in page.console())


def test_signing_in_and_out(page, start, tmp_path):
    token = "a-token-that-only-reads"
    (tmp_path / "tokens").write_text(f"{token},viewer,wall\n")
    page.open(start("--tokens", tmp_path / "tokens"), "Not signed in")
    page.press("wrong-ключ", Keys.ENTER)
    page.wait_for("#sign-in-error", "refused")
    page.press(token, Keys.ENTER)
    page.wait_for("#empty", "empty")
    page.browser.refresh()
    page.wait_for("#connection", "Live")
    assert page.run("return [sessionStorage.length, localStorage.length, document.cookie]") == [
        1, 0, ""]

    page.find("#sign-out").click()
    page.wait_for("#connection", "Not signed in")
    assert page.run("return sessionStorage.length") == 0
    assert all("401" in line for line in page.console())


def test_the_demo_moves_the_page(page, demo):
    page.emulate(scheme="dark")
    page.open(demo)
    for change in "Granted", "Released":
        page.wait_for("#changes", change)
    wait_for(lambda: page.run("return Chart.getChart('use-chart').data.datasets"
                              ".some(({data}) => data.filter(({y}) => y > 0).length > 1)"),
             "the hour to hold a sample of the workload")


def test_the_google_cluster_moves_under_200_kb_a_refresh(page, service, real_data):
    service.run("apply", real_data("google-2011.json"))
    service.run("allocate")
    page.open(service)
    assert "12,477 servers · 505 frameworks" in page.text("#totals")
    refresh = page.run("return performance.getEntriesByType('resource')"
                       ".find(({name}) => name.includes('overview')).decodedBodySize")
    assert 0 < refresh < 200_000
    page.find("#frameworks-next").click()
    page.wait_for("#frameworks-range", "11 to 20 of 505")
