"""A real etcd on loopback, and replicas of fairfilld on it."""

import json
import re
import subprocess

from harness.service import address_of, reserve_port
from harness.waiting import PATIENCE, wait_for


def etcd_version():
    """Of the etcd on the PATH, such as (3, 4, 23)."""
    first_line = subprocess.check_output(["etcd", "--version"], text=True).partition("\n")[0]
    return tuple(map(int, re.findall(r"\d+", first_line)[:3]))


class Etcd:
    """One member, which keeps its address and its data across restarts. Use it in a `with` block.

    With `tls`, a pair of the authority and its own identity, it demands client certificates.
    """

    def __init__(self, folder, options=(), tls=None):
        self._ports = [reserve_port(), reserve_port()]
        self.address, peer = map(address_of, self._ports)
        self._peer = peer
        self.url = f"{'https' if tls else 'http'}://{self.address}"
        self._log = folder / "log"
        self._command = [
            "etcd", "--name", peer, "--data-dir", folder / "data", "--logger", "zap",
            "--listen-client-urls", self.url, "--advertise-client-urls", self.url,
            "--listen-peer-urls", f"http://{peer}", "--initial-advertise-peer-urls",
            f"http://{peer}", *map(str, options)]
        self._credentials = []
        if tls:
            authority, own = tls
            self._command += ["--cert-file", own.cert, "--key-file", own.key,
                              "--client-cert-auth", "--trusted-ca-file", authority.cert]
            self._credentials = ["--cacert", authority.cert, "--cert", own.cert, "--key", own.key]
        self.process = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self._ports[0], self._ports[1]:
            if self.process:
                self.kill()

    def start(self):
        self.spawn([self], "--heartbeat-interval=20", "--election-timeout=200")  # Starts sooner.
        return self.await_serving()

    def spawn(self, members, *options):
        cluster = ",".join(f"{member._peer}=http://{member._peer}" for member in members)
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*self._command, "--initial-cluster", cluster, *options],
                stdin=subprocess.DEVNULL, stderr=log)

    def await_serving(self):
        def serves():
            assert self.process.poll() is None, self._log.read_text()[-2000:]
            return "serving client traffic" in self._log.read_text()
        wait_for(serves, "etcd to start")
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process = None

    def _etcdctl(self, *arguments):
        return subprocess.run(
            ["etcdctl", "--endpoints", self.url, f"--command-timeout={PATIENCE}s",
             f"--dial-timeout={PATIENCE}s", *self._credentials, *map(str, arguments)],
            stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")

    def control(self, *arguments):
        """Runs etcdctl."""
        done = self._etcdctl(*arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def is_compacted(self):
        """Whether it has forgotten any of its history."""
        return "has been compacted" in self._etcdctl("get", "--rev=1", "any").stderr

    def keys(self, prefix):
        return self.control("get", "--prefix", "--keys-only", prefix).split()

    def status(self):
        return json.loads(self.control("endpoint", "status", "--write-out=json"))[0]["Status"]


def leader_of(replicas):
    """Waits until all of them are ready, and one leads."""
    def find():
        scrapes = [replica.metrics() for replica in replicas]
        leaders = [replica for replica, scrape in zip(replicas, scrapes) if scrape("leader")]
        return all(scrape("ready") for scrape in scrapes) and len(leaders) == 1 and leaders[0]
    return wait_for(find, "one leader that all can reach")
