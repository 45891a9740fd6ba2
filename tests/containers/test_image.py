"""The image that docker/Dockerfile builds."""

import contextlib
import secrets

import pytest

from engine import Container, Endpoint, docker, image, unique_name
from harness.certificates import grpc_credentials, issue
from harness.client import refused
from harness.programs import PAPER
from harness.waiting import wait_for
from harness.watching import Watcher

CONFINED = ["--read-only", "--cap-drop=ALL", "--security-opt=no-new-privileges"]


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def endpoint(cleanup):
    return Endpoint(cleanup)


@pytest.fixture
def run(cleanup, endpoint):
    """Starts containers, which all have the same volume and addresses."""
    volume = docker("volume", "create", unique_name()).strip()
    cleanup.callback(docker, "volume", "rm", volume)

    def start(*arguments, options=()):
        container = Container(unique_name())
        docker("create", "--name", container.name, *CONFINED, *options, "--health-interval=0.5s",
               f"--volume={volume}:/var/lib/fairfill", *(f"-p{port}" for port in endpoint.ports),
               image("fairfill"), *arguments)
        cleanup.callback(container.do, "rm", "--force")
        container.do("start")
        return container
    return start


def test_the_papers_example_outlives_its_containers(run, endpoint):
    first = run("--insecure")
    first.wait_until_healthy()
    first.run("fairfill", "apply", "-", stdin=PAPER.read_text())
    first.run("fairfill", "allocate")
    first.run("fairfill", "backup", "paper.backup")
    client = endpoint.connect()
    state = client.state()
    assert len(state["tasks"]) == 42
    assert endpoint.http("/")[0] == 200

    watcher = Watcher(client)
    first.stop()
    with refused("UNAVAILABLE", "SHUTTING_DOWN"):
        watcher.read_to_end()

    second = run("--insecure")
    second.wait_until_healthy()
    assert endpoint.connect().state() == state
    endpoint.connect().Release(framework="f1", count=1)
    second.do("kill")

    run("--insecure").wait_until_healthy()
    assert len(endpoint.connect().task_ids()) == 41


def test_it_refuses_to_serve_without_authentication(run):
    container = run()
    assert docker("wait", container.name).strip() == "1"
    assert "--tokens" in container.log() and "--insecure" in container.log()


def test_it_is_confined_and_healthy_behind_tokens_and_tls(run, endpoint, tmp_path):
    token = secrets.token_hex(16)
    (tmp_path / "tokens.csv").write_text(f"{token},admin,ops\n")
    authority = issue(tmp_path, "ca")
    issue(tmp_path, "tls", authority).key.chmod(0o644)
    tmp_path.chmod(0o755)
    container = run("--tokens=/secrets/tokens.csv", "--tls-cert=/secrets/tls.crt",
                    "--tls-key=/secrets/tls.key", options=[f"--volume={tmp_path}:/secrets:ro"])
    container.wait_until_healthy()
    assert endpoint.connect(token, grpc_credentials(authority)).revision() == 0
    with refused("UNAUTHENTICATED"):
        endpoint.connect(None, grpc_credentials(authority)).revision()

    process = dict(line.split(":", 1)
                   for line in container.run("cat", "/proc/1/status").splitlines())
    assert process["Name"].strip() == "fairfilld"
    assert set(process["Uid"].split() + process["Gid"].split()) == {"65532"}


def test_it_is_unhealthy_while_it_cannot_be_reached(run):
    """The check goes by the variable, so it looks in vain for a port that a flag has moved."""
    container = run("--insecure", "--http=0.0.0.0:7459",
                    options=["--health-start-period=1ms", "--health-retries=1"])
    wait_for(lambda: '"msg":"serving"' in container.log(), "the service to start")
    seen = container.state()["Health"]["FailingStreak"]
    wait_for(lambda: container.state()["Health"]["FailingStreak"] > seen + 1, "further checks")
    assert container.state()["Health"]["Status"] == "unhealthy"


def test_it_holds_no_toolchain():
    packages = docker("run", "--rm", "--network=none", "--entrypoint=dpkg-query", image("fairfill"),
                      "--show", "--showformat=${Package} ").split()
    assert "libc6" in packages
    assert not [name for name in packages if name.endswith("-dev") or name in ("cmake", "gcc")]
