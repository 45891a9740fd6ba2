"""The Compose files. Grafana is not run: its provisioning is checked against the mounts."""

import json
import pathlib

import pytest
import yaml

from harness.programs import PAPER, ROOT
from scraping import assert_monitored
from stack import Stack, configuration


@pytest.fixture(scope="module", params=["compose.yaml", "compose.ha.yaml"])
def services(request):
    return configuration(request.param)["services"]


def mounted_files(service):
    """The file of this machine for each path in the container."""
    mounts = (mount.split(":") for mount in service.get("volumes", []))
    return {target: pathlib.Path(source) for source, target, *_ in mounts if source[0] == "/"}


def test_prometheus_scrapes_the_service_and_has_the_rules():
    with Stack("compose.yaml") as stack:
        stack.up({"fairfill": {}, "prometheus": {}})
        stack.front.wait_until_ready()
        stack.containers["fairfill"].run("fairfill", "apply", "-", stdin=PAPER.read_text())
        stack.front.connect().Allocate()
        assert_monitored(stack, ["fairfill"])


def test_only_loopback_is_published(services):
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert sorted(ports) == [f"127.0.0.1:{port}:{port}/tcp" for port in (3000, 7450, 7451, 9090)]


def test_the_files_that_are_named_exist(services):
    """Docker would mount an empty folder in place of a missing one."""
    built = {pathlib.Path(service["build"]["context"], service["build"]["dockerfile"])
             for service in services.values() if "build" in service}
    assert ROOT / "docker/Dockerfile" in built and all(file.is_file() for file in built)
    assert all(file.is_file() for service in services.values()
               for file in mounted_files(service).values())


def test_an_image_is_built_before_another_service_needs_it(services):
    """Or Compose 1.29 would try to pull it."""
    builders = {service["image"]: name for name, service in services.items() if "build" in service}
    for name, service in services.items():
        assert builders.get(service["image"], name) in [name, *service.get("depends_on", [])]


def test_grafana_is_given_the_dashboard_and_a_source_for_it(services):
    files = mounted_files(services["grafana"])

    def provisioned(folder, key):
        (entry,) = yaml.safe_load(
            files[f"/etc/grafana/provisioning/{folder}/fairfill.yaml"].read_text())[key]
        return entry

    home = services["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert files[home] == ROOT / "monitoring/grafana/fairfill.json"
    assert provisioned("dashboards", "providers")["options"]["path"] == home.rpartition("/")[0]

    # The panels name no source of their own, but a variable that opens on the default of its type.
    dashboard = json.loads(files[home].read_text())
    source = provisioned("datasources", "datasources")
    (variable,) = (each for each in dashboard["templating"]["list"] if each["type"] == "datasource")
    assert {target["datasource"]["uid"] for panel in dashboard["panels"]
            for target in panel.get("targets", [])} == {f"${{{variable['name']}}}"}
    assert source["isDefault"] and source["type"] == variable["query"]

    host, port = source["url"].removeprefix("http://").split(":")
    assert services[host]["ports"][0].endswith(f":{port}/tcp")
    scraping = yaml.safe_load(
        mounted_files(services[host])["/etc/prometheus/prometheus.yml"].read_text())
    assert source["jsonData"]["timeInterval"] == scraping["global"]["scrape_interval"]
