"""What the chart renders for a set of values, and what it refuses."""

import json
import re

import pytest
import yaml

from release import CHART, ROOT, Refused, only, parse

ETCD = {"endpoints": ["etcd-0:2379", "etcd-1:2379"]}
SWITCHES = {name: {"enabled": True}
            for name in ["serviceMonitor", "prometheusRule", "grafanaDashboard", "networkPolicy"]}
ALWAYS = {"Deployment", "Service", "Pod"}
SWITCHED = {"ServiceMonitor", "PrometheusRule", "ConfigMap", "NetworkPolicy"}
SCHEDULING = {
    "priorityClassName": "high", "nodeSelector": {"pool": "system"},
    "tolerations": [{"key": "system", "operator": "Exists"}],
    "topologySpreadConstraints": [
        {"maxSkew": 1, "topologyKey": "rack", "whenUnsatisfiable": "ScheduleAnyway"}],
    "imagePullSecrets": [{"name": "pull"}],
}

# By name: the values, and the kinds of object that they give.
VALUE_SETS = {
    "default": ({}, ALWAYS | {"Secret", "PersistentVolumeClaim"}),
    "plain": ({**SWITCHES, "tls": {"enabled": False}, "replicaCount": 0, "resources": None,
               "affinity": None, "extraArgs": None, "initialCluster": None,
               "persistence": {"storageClass": "fast", "size": "1Ti"}},
              ALWAYS | SWITCHED | {"Secret", "PersistentVolumeClaim"}),
    "replicated": ({**SWITCHES, **SCHEDULING, "replicaCount": 3, "etcd": ETCD,
                    "auth": {"orchestrators": {"spark": ["etl", "reports"]},
                             "tenants": {"vision": "research/vision"}},
                    "usageHalfLife": "168h",
                    "reallocate": {"every": "1m30s", "consolidate": True, "evictGangs": True},
                    "tls": {"clientAuth": {"enabled": True}, "extraHosts": ["a.test", "::1"]},
                    "affinity": {"nodeAffinity": {}}, "podLabels": {"team": "1"},
                    "podAnnotations": {"note": "a: b"}, "initialCluster": "servers: []",
                    "service": {"type": "LoadBalancer", "annotations": {"internal": "true"}}},
                   ALWAYS | SWITCHED | {"Secret", "PodDisruptionBudget"}),
    "own secrets": ({**SWITCHES, "auth": {"existingSecret": "1"},
                     "tls": {"existingSecret": "true",
                             "clientAuth": {"enabled": True, "existingSecret": "null"}},
                     "persistence": {"existingClaim": "2"}, "affinity": {"podAntiAffinity": {}}},
                    ALWAYS | SWITCHED),
}


def pod_of(objects):
    return only(objects, "Deployment")["spec"]["template"]


@pytest.mark.parametrize("values, path", [({}, "/healthz"), ({"etcd": ETCD}, "/readyz")])
def test_only_a_pod_that_others_can_replace_is_unready_when_it_cannot_write(release, values, path):
    (container,) = pod_of(parse(release.render(values)))["spec"]["containers"]
    assert container["readinessProbe"]["httpGet"]["path"] == path


@pytest.mark.parametrize("values, kinds", VALUE_SETS.values(), ids=VALUE_SETS)
def test_it_lints_and_decodes_strictly_into_restricted_pods(release, values, kinds):
    release.helm("lint", "--strict", CHART, values=values)
    manifests = release.render(values)
    release.apply(manifests)
    objects = parse(manifests)
    assert {each["kind"] for each in objects} == kinds

    server, test = pod_of(objects), only(objects, "Pod")
    for pod in server, test:
        assert pod["spec"]["automountServiceAccountToken"] is False
        assert pod["spec"]["enableServiceLinks"] is False
    for key in SCHEDULING:
        assert server["spec"].get(key) == values.get(key)
    selector = only(objects, "Service")["spec"]["selector"].items()
    assert selector <= server["metadata"]["labels"].items()
    assert not selector <= test["metadata"]["labels"].items()


def test_the_scheduling_values_become_options(release):
    values, _ = VALUE_SETS["replicated"]
    (container,) = pod_of(parse(release.render(values)))["spec"]["containers"]
    assert {"--usage-half-life=168h", "--reallocate-every=1m30s", "--consolidate",
            "--evict-gangs"} <= set(container["args"])


def test_the_checks_notice_planted_mistakes(release):
    manifests = release.render(SWITCHES)
    for right, wrong, cause in [
        ("readinessProbe:", "readynessProbe:", "unknown field"),
        ("serverName:", "servername:", "unknown field"),
        ("replicas: 1", "replicas: one", "cannot unmarshal"),
        ("replicas: 1", "replicas: 1\n  replicas: 1", "already set"),
        ("allowPrivilegeEscalation: false", "allowPrivilegeEscalation: true", "not restricted"),
    ]:
        with pytest.raises(Refused, match=cause):
            release.apply(manifests.replace(right, wrong))


def test_the_package_holds_the_monitoring_files_and_renders_the_same_each_time(release, tmp_path):
    release.helm("package", CHART, "--destination", tmp_path)
    version = re.search(r"fairfill VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[1]
    package = tmp_path / f"fairfill-{version}.tgz"
    values, _ = VALUE_SETS["own secrets"]
    release.helm("lint", "--strict", package, values=values)
    manifests = release.render(values, chart=package)
    assert manifests == release.render(values)

    objects = parse(manifests)
    assert pod_of(objects)["spec"]["containers"][0]["image"] == f"fairfill:{version}"
    assert only(objects, "PrometheusRule")["spec"] == yaml.safe_load(
        (ROOT / "monitoring/prometheus/alerts.yaml").read_text())
    assert json.loads(only(objects, "ConfigMap")["data"]["fairfill.json"]) == json.loads(
        (ROOT / "monitoring/grafana/fairfill.json").read_text())


def test_names_that_yaml_would_read_as_numbers_stay_text(release):
    release.name, release.namespace = "1" * 53, "2" * 63
    values, _ = VALUE_SETS["replicated"]
    release.apply(release.render({**values, "fullnameOverride": "no"}))
    assert release.deployment()["metadata"]["name"] == "no"


def test_replicas_are_replaced_one_at_a_time_and_a_volume_has_one_user(release):
    spec = only(parse(release.render({})), "Deployment")["spec"]
    assert spec["strategy"] == {"type": "Recreate"}

    objects = parse(release.render({"replicaCount": 3, "etcd": ETCD}))
    assert only(objects, "Deployment")["spec"]["strategy"]["rollingUpdate"]["maxUnavailable"] == 0
    pod, budget = pod_of(objects), only(objects, "PodDisruptionBudget")["spec"]
    assert pod["spec"]["containers"][0]["lifecycle"]["preStop"]["sleep"]["seconds"] > 0
    assert budget["maxUnavailable"] == 1
    [terms] = pod["spec"]["affinity"]["podAntiAffinity"].values()
    for selector in budget["selector"], terms[0]["podAffinityTerm"]["labelSelector"]:
        assert selector["matchLabels"].items() <= pod["metadata"]["labels"].items()


def test_empty_lists_of_peers_admit_only_the_releases_own_pods(release):
    objects = parse(release.render(
        {"etcd": ETCD, "networkPolicy": {"enabled": True, "grpcFrom": [], "httpFrom": []}}))
    pods = {7450: only(objects, "Pod"), 7452: pod_of(objects)}
    for rule in only(objects, "NetworkPolicy")["spec"]["ingress"]:
        [port], [peer] = rule["ports"], rule["from"]
        labels = pods.pop(port["port"])["metadata"]["labels"]
        assert peer["podSelector"]["matchLabels"].items() <= labels.items()
    assert not pods


def test_a_cluster_file_arrives_as_it_was_saved(release, tmp_path):
    text = "\ufeff  # {{ .Values }} é \\ \"\r\n---\r\nservers:\t[]\r\n"
    (tmp_path / "cluster.yaml").write_bytes(text.encode())
    option = f"--set-file=initialCluster={tmp_path}/cluster.yaml"
    assert only(parse(release.render({}, option)), "ConfigMap")["data"] == {"cluster.yaml": text}

    (tmp_path / "cluster.yaml").write_bytes("servers: []".encode("utf-16"))
    with pytest.raises(Refused, match="Save the file as UTF-8"):
        release.render({}, option)


def test_a_misspelt_or_malformed_value_is_named(release):
    with pytest.raises(Refused) as refusal:
        release.render({
            "replicas": 3, "etcd": {"endpoints": ["no-port"], "tls": {"secret": "a"}},
            "resources": {"limit": {}}, "persistence": {"size": "10m"},
            "networkPolicy": {"httpFrom": [{"podSelector": {"matchLabel": {}}}]},
            "auth": {"orchestrators": {"none": [], "comma": ["a,b"]}}})
    for name in ["'replicas'", "no-port", "'secret'", "'limit'", "10m", "'matchLabel'",
                 "orchestrators/none", "a,b"]:
        assert name in str(refusal.value)


CONTRADICTIONS = {
    "share their state only through etcd": {"replicaCount": 2},
    "need etcd.endpoints": {"etcd": {"prefix": "/a/"}},
    "no volume is used": {"etcd": ETCD, "persistence": {"existingClaim": "a"}},
    "cannot go with.*existingSecret": {
        "etcd": {"endpoints": ["http://a:1"], "tls": {"existingSecret": "a"}}},
    "cannot go with https": {"etcd": {"endpoints": ["https://a:1", "http://b:1"]}},
    "auth.orchestrators cannot add": {
        "auth": {"existingSecret": "a", "orchestrators": {"a": ["b"]}}},
    "auth.tenants cannot add": {"auth": {"existingSecret": "a", "tenants": {"a": "b"}}},
    "need reallocate.every": {"reallocate": {"evictGangs": True}},
    "needs kubernetes.enabled": {"kubernetes": {"observe": True}},
    "nothing is bound or evicted": {
        "kubernetes": {"enabled": True, "observe": True}, "reallocate": {"every": "1m"}},
    "Unset reallocate.every and --auto-allocate": {
        "kubernetes": {"enabled": True, "observe": True}, "extraArgs": ["--auto-allocate"]},
    "need tls.enabled": {"tls": {"enabled": False, "clientAuth": {"enabled": True}}},
    "tls.extraHosts cannot add": {"tls": {"existingSecret": "a", "extraHosts": ["a"]}},
    "tls.clientAuth.existingSecret needs": {"tls": {"clientAuth": {"existingSecret": "a"}}},
    "cannot sign a client": {"tls": {"existingSecret": "a", "clientAuth": {"enabled": True}}},
    "extraArgs has --etcd=a:1": {"extraArgs": ["--etcd-no-compact", "--etcd=a:1"]},
    "over the 1 MiB": {"initialCluster": "#" * (2**20 + 1)},
    "cannot name a Service": {"fullnameOverride": "a.b"},
}


@pytest.mark.parametrize("cause", CONTRADICTIONS)
def test_values_that_cannot_work_are_refused(release, cause):
    with pytest.raises(Refused, match=cause):
        release.render(CONTRADICTIONS[cause])
