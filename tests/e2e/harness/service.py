"""A real fairfilld on loopback."""

import collections
import http.client
import json
import pathlib
import re
import signal
import socket
import subprocess
import threading

from harness import programs
from harness.client import Client
from harness.metrics import Metrics
from harness.waiting import PATIENCE, wait_for

HttpReply = collections.namedtuple("HttpReply", "status text headers")


def reserve_port():
    """Bound but not listening: fairfilld can take the port, and nobody else is given it."""
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    return holder


def address_of(holder):
    return "%s:%d" % holder.getsockname()


class Service:
    """Keeps its addresses and its directory across restarts. Use it in a `with` block.

    Whenever the process ends, its log must be JSON lines alone, which a sanitizer's report is not.
    """

    def __init__(self, data_dir, options=(), env=None):
        self._ports = [reserve_port(), reserve_port()]
        self.address, self.http_address = map(address_of, self._ports)
        self.data_dir = pathlib.Path(data_dir)
        self.options = list(options)
        self.env = env
        self.process = None
        self.client = None  # Without credentials, and new at each start.
        self._clients = []
        self._stderr = bytearray()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for client in self._clients:
            client.channel.close()
        with self._ports[0], self._ports[1]:
            if self.process:
                self.stop()

    def start(self):
        self.spawn()
        wait_for(lambda: b'"msg":"serving"' in self._stderr or self.process.poll() is not None,
                 "the service to start")
        if self.process.poll() is not None:
            raise AssertionError(f"exit status {self._reap()}: {self.log_text()}")
        if self.client:
            self.client.channel.close()
        self.client = self.connect()
        return self

    def fail_to_start(self):
        """Returns the cause that it logs."""
        self.spawn()
        wait_for(lambda: b'"msg":"serving"' in self._stderr or self.process.poll() is not None,
                 "the service to give up")
        assert self.process.poll() is not None, "it started"
        assert self._reap() == 1, self.log_text()
        (line,) = self.log("cannot start")
        return line["error"]

    def usage_error(self):
        """Returns what it prints as it refuses its options."""
        done = subprocess.run(**self._command(), capture_output=True, text=True, timeout=PATIENCE)
        assert done.returncode == 2 and not self.data_dir.exists(), done.stderr
        return done.stderr

    def stop(self):
        self.process.send_signal(signal.SIGCONT)
        self.process.terminate()
        assert self._reap() == 0, self.log_text()[-4000:]

    def kill(self):
        self.process.kill()
        assert self._reap() == -signal.SIGKILL, self.log_text()[-4000:]

    def await_exit(self):
        return self._reap()

    def crash_and_restart(self):
        self.kill()
        return self.start()

    def connect(self, token=None, credentials=None, options=()):
        self._clients.append(Client(self.address, token, credentials, options))
        return self._clients[-1]

    def run(self, *arguments, **settings):
        """The fairfill command, aimed at this service."""
        return programs.fairfill("--address", self.address, *arguments, **settings)

    def json(self, *arguments, **settings):
        return programs.fairfill_json("--address", self.address, *arguments, **settings)

    def http(self, path, token=None, tls=None, method="GET", headers=None):
        """`tls` is an ssl.SSLContext."""
        connection = (http.client.HTTPSConnection(self.http_address, timeout=PATIENCE, context=tls)
                      if tls else http.client.HTTPConnection(self.http_address, timeout=PATIENCE))
        try:
            authorization = {"Authorization": f"Bearer {token}"} if token else {}
            connection.request(method, path, headers=authorization | (headers or {}))
            reply = connection.getresponse()
            return HttpReply(reply.status, reply.read().decode(), reply.headers)
        finally:
            connection.close()

    def metrics(self, **credentials):
        reply = self.http("/metrics", **credentials)
        assert reply.status == 200, reply.text
        return Metrics(reply.text)

    def log_text(self):
        """The whole lines since the last start."""
        return bytes(self._stderr).rpartition(b"\n")[0].decode()

    def log(self, message):
        lines = (json.loads(line) for line in self.log_text().split("\n") if message in line)
        return [line for line in lines if line["msg"] == message]

    def memory_bytes(self, kind="VmRSS"):
        """`VmHWM` is the peak."""
        status = pathlib.Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(rf"{kind}:\s*(\d+) kB", status)[1]) << 10

    def spawn(self):
        """Starts the process, and does not wait for it to serve."""
        assert self.process is None, "it runs already"
        self.process = subprocess.Popen(**self._command(), stdin=subprocess.DEVNULL,
                                        stderr=subprocess.PIPE, bufsize=0)
        self._stderr = bytearray()
        self._reader = threading.Thread(target=self._read, args=[self.process.stderr], daemon=True)
        self._reader.start()

    def _command(self):
        # As variables, so that `options` may name other addresses.
        places = {"FAIRFILL_LISTEN": self.address, "FAIRFILL_HTTP": self.http_address}
        arguments = ["--data-dir", self.data_dir, *map(str, self.options)]
        return {"args": [programs.BINARIES / "fairfilld", *arguments],
                "env": programs.environment(places | (self.env or {}))}

    def _read(self, pipe):
        with pipe:
            while chunk := pipe.read(1 << 16):
                self._stderr += chunk

    def _reap(self):
        process, self.process = self.process, None
        try:
            process.wait(PATIENCE)
        finally:
            process.kill()
        self._reader.join()
        text = self.log_text()
        for line in filter(None, text.split("\n")):
            assert line.startswith('{"time":'), f"not a log line: {text[text.find(line):][:8000]}"
            json.loads(line)
        return process.returncode
