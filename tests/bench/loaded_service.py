"""The real fairfilld on loopback, and the load generator."""

import contextlib
import http.client
import json
import pathlib
import re
import subprocess
import sys
import time

SECONDS = 6
IN_FLIGHT = 64


@contextlib.contextmanager
def running(command, **streams):
    with subprocess.Popen(command, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


class Service:
    """A fairfilld, which is killed rather than stopped."""

    def __init__(self, build, folder, stack, *options):
        self.build = build
        log = folder / "log"
        start = time.monotonic()
        with log.open("w") as stderr:
            self.process = stack.enter_context(running(
                [f"{build}/bin/fairfilld", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0",
                 "--data-dir", folder / "data", *options], stderr=stderr))
        while not (line := re.search(r'.*"msg":"serving".*\n', log.read_text())):
            if self.process.poll() is not None:
                sys.exit(log.read_text())
            time.sleep(0.005)
        self.start_seconds = time.monotonic() - start
        self.grpc, self.http = (json.loads(line[0])[port] for port in ("grpc", "http"))
        self.port = self.grpc.split(":")[1]

    def command(self, *words):
        return subprocess.run([f"{self.build}/bin/fairfill", "--address", self.grpc, *words],
                              stdout=subprocess.PIPE, check=True).stdout

    def scrape(self):
        with contextlib.closing(http.client.HTTPConnection(self.http)) as connection:
            connection.request("GET", "/metrics")
            return connection.getresponse().read().decode()

    def metric(self, name):
        return float(re.search(rf"^fairfill_{name} (\S+)", self.scrape(), re.M)[1])

    def peak_megabytes(self):
        status = pathlib.Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6


def load(build, *words):
    command = [f"{build}/tests/wire_bench", *map(str, words), str(SECONDS)]
    result = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return {**result, "rate": result["count"] / SECONDS}


def refill(service, in_flight):
    return load(service.build, "refill", service.port, in_flight)
