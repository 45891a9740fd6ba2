"""The rendered pods, run in Docker with the real image."""

import contextlib
import http.client
import json
import re
import shlex
import socket
import ssl

import pytest

from containers.engine import docker, image
from harness.waiting import wait_for
from node import Node, Pod, project
from release import ROOT, only, parse

PAPER = (ROOT / "examples/paper.yaml").read_text()
PAPER_TASKS = 42
MONITORED = {"serviceMonitor": {"enabled": True}}


@pytest.fixture
def node(release, request):
    failures = request.session.testsfailed
    with contextlib.closing(Node(release)) as made:
        yield made
        if request.session.testsfailed > failures:
            made.print_logs()


def start(node, count=1):
    pods = [Pod(node, node.release.deployment()["spec"]["template"]) for _ in range(count)]
    return [pod.wait_until_ready() for pod in pods]


def tasks(pod):
    return json.loads(pod.run("fairfill", "status", "--json"))["summary"]["tasks"]


def follow_notes(release, record, pod):
    """Runs the `kubectl exec` lines, with the paper's example as cluster.yaml."""
    name = release.deployment()["metadata"]["name"]
    lines = re.findall(rf"kubectl -n {release.namespace} exec (-i )?deploy/{name} -- ([^<\n]*)",
                       record["info"]["notes"])
    assert len(lines) == 3
    for interactive, command in lines:
        pod.run(*shlex.split(command), stdin=PAPER if interactive else "")


def helm_test(node, record):
    [hook] = record["hooks"]
    assert hook["events"] == ["test"]
    return Pod(node, only(parse(hook["manifest"]), "Pod"))


def assert_passes(test_pod):
    status, output = test_pod.wait()
    assert status == 0 and "f1" in output, output


def scrape(pod, token=None, with_certificate=True):
    """As the ServiceMonitor tells Prometheus to. Returns the HTTP status, or None if TLS fails."""
    release = pod.release
    monitor = release.request("GET", "monitoring.coreos.com/v1", "ServiceMonitor", "fairfill")
    labels = release.request("GET", "v1", "Service", "fairfill")["metadata"]["labels"]
    assert monitor["spec"]["selector"]["matchLabels"].items() <= labels.items()
    [endpoint] = monitor["spec"]["endpoints"]

    def read(source):
        return release.secret(source["name"])[source["key"]].decode()

    connection = http.client.HTTPConnection(pod.address, pod.port(endpoint["port"]), timeout=30)
    with contextlib.closing(connection):
        if endpoint.get("scheme") == "https":
            tls = endpoint["tlsConfig"]
            context = ssl.create_default_context(cadata=read(tls["ca"]["secret"]))
            if "cert" in tls and with_certificate:
                pair = release.folder / "prometheus.pem"
                pair.write_text(read(tls["cert"]["secret"]) + read(tls["keySecret"]))
                context.load_cert_chain(pair)
            plain = socket.create_connection((connection.host, connection.port), timeout=30)
            try:
                connection.sock = context.wrap_socket(plain, server_hostname=tls["serverName"])
            except ssl.SSLCertVerificationError:
                return None
        token = token or read(endpoint["authorization"]["credentials"])
        connection.request("GET", endpoint["path"], headers={"Authorization": f"Bearer {token}"})
        return connection.getresponse().status


def test_the_defaults_serve_and_keep_the_state_on_the_volume(release, node):
    record = release.install({})
    [pod] = start(node)
    follow_notes(release, record, pod)
    assert tasks(pod) == PAPER_TASKS
    assert_passes(helm_test(node, record))

    pod.delete()
    assert tasks(*start(node)) == PAPER_TASKS


def test_a_running_pod_takes_up_new_tokens_and_certificates(release, node):
    values = {**MONITORED, "tls": {"clientAuth": {"enabled": True}}, "initialCluster": PAPER,
              "extraArgs": ["--auto-allocate"]}
    record = release.install(values)
    [pod] = start(node)
    wait_for(lambda: tasks(pod) == PAPER_TASKS, "the initial cluster to be filled")
    assert_passes(helm_test(node, record))
    assert scrape(pod) == 200
    assert scrape(pod, with_certificate=False) == 401

    old_token = release.secret("fairfill-tokens")["viewer.token"].decode()
    for name in "fairfill-tokens", "fairfill-ca":
        release.request("DELETE", "v1", "Secret", name)
    release.install(values)
    assert scrape(pod) is None
    pod.sync_volumes()
    wait_for(lambda: scrape(pod) == 200, "the rotation")
    assert scrape(pod, old_token) == 401
    assert tasks(pod) == PAPER_TASKS


def test_it_serves_without_tls_from_the_users_own_tokens(release, node):
    admin, viewer = b"a" * 16, b"v" * 16
    files = {"tokens.csv": admin + b",admin,ops\n" + viewer + b",viewer,eye\n",
             "admin.token": admin + b"\n"}
    release.put_secret("mine", {**files, "viewer.token": b"x" * 16})
    record = release.install(
        {**MONITORED, "tls": {"enabled": False}, "auth": {"existingSecret": "mine"}})
    [pod] = start(node)
    with_wrong_token = helm_test(node, record)
    assert scrape(pod) == 401

    release.put_secret("mine", {**files, "viewer.token": viewer})
    follow_notes(release, record, pod)
    assert_passes(helm_test(node, record))
    assert scrape(pod) == 200
    status, output = with_wrong_token.wait()
    assert status == 1 and "the token is not known" in output


def start_etcd(node):
    """One member that demands client certificates. The chart serves as its authority."""
    release = node.release
    release.apply("\n---\n".join(
        json.dumps(each) for each in parse(release.render(
            {"fullnameOverride": "etcd", "tls": {"clientAuth": {"enabled": True}}}))
        if each["kind"] == "Secret"))
    project(release.folder / "etcd", release.secret("etcd-tls"), 0o644)
    return node.start_host(
        ["etcd"], f"--volume={release.folder}/etcd:/tls:ro", "--tmpfs=/data:mode=1777",
        "--entrypoint=etcd", image("etcd"), "--data-dir=/data/etcd",
        "--listen-client-urls=https://0.0.0.0:2379", "--advertise-client-urls=https://etcd:2379",
        "--cert-file=/tls/tls.crt", "--key-file=/tls/tls.key", "--trusted-ca-file=/tls/ca.crt",
        "--client-cert-auth")


def test_the_state_moves_to_three_replicas_on_etcd_which_outlive_their_leader(release, node):
    etcd = start_etcd(node)
    release.install({"initialCluster": PAPER})
    [single] = start(node)
    single.run("fairfill", "allocate")
    backup = single.run("sh", "-c", "fairfill backup /tmp/backup >&2 && base64 /tmp/backup")
    single.delete()
    release.request("DELETE", "apps/v1", "Deployment", "fairfill")

    record = release.install({
        **MONITORED, "replicaCount": 3, "initialCluster": PAPER,
        "tls": {"clientAuth": {"enabled": True}},
        "etcd": {"endpoints": ["https://etcd:2379"], "tls": {"existingSecret": "etcd-client-tls"}}})
    pods = start(node, release.deployment()["spec"]["replicas"])
    assert [tasks(pod) for pod in pods] == [0, 0, 0]
    pods[0].run("sh", "-c", "base64 -d | fairfill restore - --force", stdin=backup)
    assert_passes(helm_test(node, record))
    assert [scrape(pod) for pod in pods] == [200, 200, 200]

    [new] = start(node)
    new.run("fairfill", "release", "f1", "--count=1")  # Through the leader's peer port.
    next(pod for pod in pods if '"leading"' in pod.log()).delete()
    assert tasks(new) == PAPER_TASKS - 1
    follow_notes(release, record, new)

    docker("kill", etcd)
    wait_for(lambda: not new.probe("readinessProbe"), "the replica to miss etcd")
    assert new.probe("livenessProbe"), "a restart would not bring etcd back"
