"""Runs programs on this machine, and in containers."""

import os
import subprocess
import uuid

from harness.programs import environment

# Seconds. Some of these commands build or download much.
TIME_LIMIT = 1200


def run(*command, succeeds=True, env=None, cwd=None):
    """Returns both of its outputs as one."""
    done = subprocess.run(list(map(str, command)), stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, encoding="utf-8", env=environment(env), cwd=cwd,
                          timeout=TIME_LIMIT)
    assert (done.returncode == 0) == succeeds, f"{command}:\n{done.stdout[-8000:]}"
    return done.stdout


def run_without_grpc(*command, succeeds=True):
    """In a mount namespace of its own, where gRPC's and Protobuf's headers are gone."""
    hide = "for name in google grpc grpcpp; do mount -t tmpfs none /usr/include/$name; done"
    return run("unshare", "--map-root-user", "--mount", "sh", "-ec", f'{hide}; exec "$@"', "sh",
               *command, succeeds=succeeds)


class Container:
    def __init__(self):
        self.name = f"fairfill-test-packages-{uuid.uuid4().hex[:12]}"

    def start(self):
        """It has this machine's network, for apt, and ends by itself should the test be killed."""
        run("docker", "run", "--detach", "--rm", "--name", self.name, "--network", "host",
            "--env", "DEBIAN_FRONTEND=noninteractive", os.environ["FAIRFILL_TEST_BASE_IMAGE"],
            "sleep", TIME_LIMIT)

    def close(self):
        run("docker", "rm", "--force", self.name)

    def copy(self, source, target):
        run("docker", "cp", source, f"{self.name}:{target}")

    def run(self, *command, succeeds=True):
        return run("docker", "exec", self.name, *command, succeeds=succeeds)

    def shell(self, script, succeeds=True):
        return self.run("bash", "-euo", "pipefail", "-c", script, succeeds=succeeds)

    def install(self, packages):
        return self.shell(f"apt-get -qq install --no-install-recommends {packages}")
