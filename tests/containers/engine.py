"""Docker's containers, as the tests drive them."""

import http.client
import json
import os
import secrets
import subprocess

from harness.client import Client
from harness.service import address_of, reserve_port
from harness.waiting import PATIENCE, wait_for


def output_of(*command, stdin="", env=None):
    done = subprocess.run(list(map(str, command)), input=stdin, capture_output=True, text=True,
                          env=env, timeout=5 * PATIENCE)
    assert done.returncode == 0, f"{command} failed:\n{done.stdout}{done.stderr}"
    return done.stdout


def docker(*arguments, **settings):
    return output_of("docker", *arguments, **settings)


def image(name):
    return os.environ[f"{name.upper()}_IMAGE"]


def unique_name():
    return f"fairfill-test-{secrets.token_hex(4)}"


class Container:
    def __init__(self, name):
        self.name = name

    def state(self):
        return json.loads(docker("inspect", "--format", "{{json .State}}", self.name))

    def do(self, *verb):
        docker(*verb, self.name)

    def run(self, *command, stdin=""):
        return docker("exec", "--interactive", self.name, *command, stdin=stdin)

    def log(self):
        return subprocess.run(["docker", "logs", self.name], stdout=subprocess.PIPE, text=True,
                              stderr=subprocess.STDOUT, timeout=PATIENCE).stdout

    def wait_until_healthy(self):
        def is_healthy():
            state = self.state()
            assert state["Running"], self.log()
            return state["Health"]["Status"] == "healthy"
        wait_for(is_healthy, f"{self.name} to be healthy")

    def stop(self):
        """With SIGTERM, which must be enough."""
        self.do("stop")
        assert self.state()["ExitCode"] == 0, self.log()[-4000:]


class Endpoint:
    """Loopback addresses for a service's two ports, which last across its restarts."""

    def __init__(self, cleanup):
        self._cleanup = cleanup
        self.address, self.http_address = (address_of(cleanup.enter_context(reserve_port()))
                                           for _ in range(2))
        self.ports = [f"{self.address}:7450", f"{self.http_address}:7451"]

    def connect(self, token=None, credentials=None):
        client = Client(self.address, token, credentials)
        self._cleanup.callback(client.channel.close)
        return client

    def http(self, path):
        """The status and the text, or None twice if nothing answers soon."""
        connection = http.client.HTTPConnection(self.http_address, timeout=3)
        try:
            connection.request("GET", path)
            reply = connection.getresponse()
            return reply.status, reply.read().decode()
        except (OSError, http.client.HTTPException):
            return None, None
        finally:
            connection.close()

    def readiness(self):
        return self.http("/readyz")[0]

    def wait_until_ready(self):
        wait_for(lambda: self.readiness() == 200, f"{self.http_address} to be ready")
