"""The Kubernetes adapter in the chart. tests/kubernetes runs it on a real API server."""

import contextlib

from node import Node, Pod
from release import CHART, only, parse

ON = {"kubernetes": {"enabled": True}}
NAME = "fairfill-kubernetes"


def adapters(objects):
    return [each for each in objects if each["metadata"]["name"].startswith(NAME)]


def selects(selector, labels):
    return selector.items() <= labels.items()


def test_it_is_off_by_default(release):
    assert "kubernetes.token" not in release.render({})
    assert not adapters(parse(release.render({})))


def test_its_pods_are_guarded_watched_and_let_through(release):
    values = {**ON, "serviceMonitor": {"enabled": True},
              "networkPolicy": {"enabled": True, "grpcFrom": []}}
    release.helm("lint", "--strict", CHART, values=values)
    objects = parse(release.render(values))
    own = adapters(objects)
    deployment, service = only(own, "Deployment")["spec"], only(own, "Service")
    labels = deployment["template"]["metadata"]["labels"]
    assert deployment["replicas"] == 2
    assert selects(only(own, "PodDisruptionBudget")["spec"]["selector"]["matchLabels"], labels)
    assert [each for each in objects if each["kind"] == "Service"
            and selects(each["spec"]["selector"], labels)] == [service]

    monitor = only(objects, "ServiceMonitor")["spec"]
    assert selects(monitor["selector"]["matchLabels"], service["metadata"]["labels"])
    assert service["spec"]["ports"][0]["name"] in [each["port"] for each in monitor["endpoints"]]
    grpc = only(objects, "NetworkPolicy")["spec"]["ingress"][0]
    assert grpc["ports"] == [{"port": 7450}]
    assert any(selects(peer["podSelector"]["matchLabels"], labels) for peer in grpc["from"])


def test_it_sees_only_its_own_token_and_no_key_of_the_service(release):
    for auth, token in ({}, "kubernetes.token"), ({"existingSecret": "mine"}, "admin.token"):
        objects = adapters(parse(release.render({**ON, "auth": auth})))
        volumes = only(objects, "Deployment")["spec"]["template"]["spec"]["volumes"]
        assert {item["key"] for each in volumes for item in each["secret"]["items"]} == {
            token, "ca.crt"}


def test_it_is_given_the_same_topology_as_the_service(release):
    def options(values):
        return [[option for option in each["spec"]["template"]["spec"]["containers"][0]["args"]
                 if option.startswith("--topology")]
                for each in parse(release.render(values)) if each["kind"] == "Deployment"]

    assert options(ON) == [[], []]
    assert options({**ON, "topology": ["example.com/block", "rack"]}) == 2 * [
        ["--topology=example.com/block,rack"]]


def test_releases_in_two_namespaces_share_no_cluster_wide_object(release):
    def names():
        return {each["metadata"]["name"] for each in parse(release.render(ON))
                if each["kind"].startswith("Cluster")}

    first = names()
    release.namespace += "-other"
    assert first and not first & names()


def test_the_image_runs_it_and_it_can_read_its_secrets(release):
    objects = parse(manifests := release.render({**ON, "tls": {"clientAuth": {"enabled": True}}}))
    release.apply("\n---\n".join(
        each for each in manifests.split("\n---\n") if "\nkind: Secret\n" in each))
    with contextlib.closing(Node(release)) as node:
        status, output = Pod(node, only(adapters(objects), "Deployment")["spec"]["template"]).wait()
    # It looks for the cluster last, and Docker gives it none.
    assert status == 1 and "this is not a pod" in output, output
