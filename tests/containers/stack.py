"""The Compose files of docker/, run on free ports and under a name of their own."""

import contextlib
import json
import os
import tempfile

import yaml

from engine import Container, Endpoint, docker, output_of, unique_name
from harness.programs import ROOT
from harness.service import address_of, reserve_port


def configuration(file):
    """As Compose reads it, with every variable at its default."""
    return yaml.safe_load(output_of("docker-compose", "--file", ROOT / "docker" / file, "config",
                                    env={"PATH": os.environ["PATH"]}))


class Stack(contextlib.ExitStack):
    """Leaving its `with` block removes all that it made, and shows the logs after a failure."""

    def __init__(self, file):
        super().__init__()
        self._file, self._project = ROOT / "docker" / file, unique_name()
        self._changes = self.enter_context(tempfile.NamedTemporaryFile("w", suffix=".json"))
        self.front = Endpoint(self)
        self.prometheus_address = address_of(self.enter_context(reserve_port()))
        self.containers = {}

    def up(self, services):
        """`services` gives for each what to add to its definition."""
        json.dump({"services": services}, self._changes)
        self._changes.flush()
        self.push(self._down)
        self._compose("up", "--detach", "--no-build", *services)
        listing = docker("ps", "--all", f"--filter=name={self._project}",
                         '--format={{.Label "com.docker.compose.service"}} {{.Names}}')
        self.containers = {service: Container(name)
                           for service, name in map(str.split, listing.splitlines())}

    def network(self, name):
        return f"{self._project}_{name}"

    def _down(self, failure, *_):
        for service, container in self.containers.items() if failure else ():
            lines = [line for line in container.log().splitlines() if '"msg":"write"' not in line]
            print(f"--- {service}", *(line[:250] for line in lines[-20:]), sep="\n")
        self._compose("down", "--volumes", "--timeout", 0)

    def _compose(self, *arguments):
        addresses = {"GRPC_PORT": self.front.address, "HTTP_PORT": self.front.http_address,
                     "PROMETHEUS_PORT": self.prometheus_address}
        ports = {name: address.rpartition(":")[2] for name, address in addresses.items()}
        output_of("docker-compose", "--project-name", self._project, "--file", self._file,
                  "--file", self._changes.name, *arguments, env=os.environ | ports)
