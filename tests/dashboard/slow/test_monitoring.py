"""The files in monitoring/, against Prometheus and Grafana's SDK."""

import json
import re
import subprocess
import time
import urllib.error
import urllib.parse
import urllib.request

import pytest

from harness.clusters import framework, server
from harness.programs import ROOT
from harness.service import address_of, reserve_port
from harness.waiting import PATIENCE, wait_for

ALERTS = ROOT / "monitoring/prometheus/alerts.yaml"
DASHBOARD = (ROOT / "monitoring/grafana/fairfill.json").read_text()


class Prometheus:
    def __init__(self, address):
        self._address = address
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def get(self, route, query=()):
        url = f"http://{self._address}/api/v1/{route}?{urllib.parse.urlencode(query)}"
        with self._opener.open(url, timeout=PATIENCE) as reply:
            return json.load(reply)["data"]

    def has_data(self, query):
        series = self.get("query", {"query": query})["result"]
        return any(each["value"][1] != "NaN" for each in series)

    def has_scraped(self):
        try:
            return self.has_data("up == 1")
        except urllib.error.URLError:
            return False


@pytest.fixture
def start_prometheus(run_beside, tmp_path):
    """Takes static configs, which all get one job name."""
    with reserve_port() as port:
        def start(*groups):
            config = {"global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
                      "rule_files": [str(ALERTS)],
                      "scrape_configs": [{"job_name": "any name", "static_configs": groups}]}
            (tmp_path / "config.yaml").write_text(json.dumps(config))
            run_beside("prometheus", f"--config.file={tmp_path}/config.yaml", "--log.level=warn",
                       f"--storage.tsdb.path={tmp_path}/data",
                       f"--web.listen-address={address_of(port)}")
            prometheus = Prometheus(address_of(port))
            wait_for(prometheus.has_scraped, "the first scrape")
            return prometheus
        yield start


@pytest.fixture
def prometheus(start_replicas, run_workload, start_prometheus):
    replicas = start_replicas(2, "--leader-lease", "60s")
    run_workload(replicas[1])
    return start_prometheus({"targets": [replica.http_address for replica in replicas]})


def choose_variables(prometheus, dashboard):
    """As Grafana does on opening it: All where there is one, else the first value, or none."""
    values = {"__rate_interval": "1m"}
    for variable in dashboard["templating"]["list"]:
        if variable["type"] == "query":
            query = filled(variable["query"], values)
            series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", query).groups()
            wait_for(lambda: prometheus.has_data(series), query)
            choices = prometheus.get(f"label/{label}/values", {"match[]": series})
            assert choices or label == "namespace"
            values[variable["name"]] = variable.get("allValue", choices[0] if choices else "")
    return values


def filled(query, values):
    return re.sub(r"\$(\w+)", lambda match: values[match[1]], query)


def test_every_query_of_the_dashboard_and_the_alerts_finds_data(prometheus):
    dashboard = json.loads(DASHBOARD)
    values = choose_variables(prometheus, dashboard)
    queries = [filled(target["expr"], values)
               for panel in dashboard["panels"] for target in panel.get("targets", [])]
    assert queries
    queries += set(re.findall(r"fairfill_\w+", ALERTS.read_text()))
    deadline = time.monotonic() + PATIENCE
    while queries := [query for query in queries if not prometheus.has_data(query)]:
        assert time.monotonic() < deadline, queries
        time.sleep(0.5)

    def rules():
        return [rule for group in prometheus.get("rules")["groups"] for rule in group["rules"]]

    wait_for(lambda: {rule["health"] for rule in rules()} == {"ok"}, "the rules to be evaluated")
    assert all(rule["annotations"]["action"] and rule["state"] != "firing" for rule in rules())


def test_releases_in_two_namespaces_are_kept_apart(start, start_prometheus):
    tasks = {"one": 1, "two": 5}
    groups = []
    for namespace, count in tasks.items():
        service = start()
        service.client.Apply(queues=[{"name": "q"}], servers=[server("s", count)],
                             frameworks=[framework("f", queue="q")])
        service.client.Allocate()
        groups.append({"targets": [service.http_address], "labels": {"namespace": namespace}})
    prometheus = start_prometheus(*groups)
    wait_for(lambda: prometheus.has_data("sum(fairfill_tasks) == 6"), "both to be scraped")
    dashboard = json.loads(DASHBOARD)
    values = choose_variables(prometheus, dashboard)
    queries = {target["legendFormat"]: target["expr"]
               for panel in dashboard["panels"] for target in panel.get("targets", [])}
    for namespace, count in tasks.items():
        for legend, expected in ("Tasks", count), ("scraped", 1):
            query = filled(queries[legend], values | {"namespace": namespace})
            (series,) = prometheus.get("query", {"query": query})["result"]
            assert int(series["value"][1]) == expected, query
    assert DASHBOARD.count("job=") == DASHBOARD.count(r'namespace=\"$namespace\",job=')


def test_promtool_accepts_the_metrics(service):
    service.run("apply", ROOT / "examples/cluster.yaml")
    service.run("allocate")
    wait_for(lambda: "framework_optimum_ratio" in service.metrics().families, "the optimum")
    subprocess.run(["promtool", "check", "metrics"], input=service.http("/metrics").text, text=True,
                   check=True)


def test_the_alerts_pass_their_unit_tests():
    tests = ALERTS.with_name("alerts_test.yaml")
    subprocess.run(["promtool", "check", "rules", "--lint-fatal", ALERTS], check=True)
    subprocess.run(["promtool", "test", "rules", tests], check=True)
    for name in re.findall(r"alert: (\w+)", ALERTS.read_text()):
        assert name in tests.read_text()


def test_the_dashboard_fits_the_types_of_grafanas_sdk(tmp_path):
    subprocess.run(["go", "build", "-buildvcs=false", "-o", tmp_path / "check"],
                   cwd=ROOT / "tests/dashboard/grafana_schema", check=True)

    def check(text):
        return subprocess.run([tmp_path / "check"], input=text, capture_output=True, text=True)

    result = check(DASHBOARD)
    assert result.returncode == 0, result.stderr
    for key in "graphMode", "legendFormat", "lineWidth", "allValue", "gridPos", "heatmap":
        assert "misspelt" in check(DASHBOARD.replace(f'"{key}"', '"misspelt"')).stderr, key
