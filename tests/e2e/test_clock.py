"""When the clock is set or the machine is suspended, times stay true and durations stay whole."""

import signal
import struct
import time

import pytest

from harness.client import refused
from harness.clusters import framework, seconds, server
from harness.shims import build_shim, preloading
from harness.waiting import wait_for
from harness.watching import Watcher

HOUR = 3600


class Clock:
    """The clock of a service that is started with `env=clock.env`."""

    def __init__(self, folder):
        self._file, self._offset = folder / "offsets", 0
        self._file.write_bytes(bytes(16))
        self.env = preloading(build_shim("clock_shim", folder))
        self.env["CLOCK_SHIM_OFFSETS"] = str(self._file)

    def move(self, by, suspended=False):
        self._offset = by
        with self._file.open("r+b") as file:
            file.write(struct.pack("qq", by, by if suspended else 0))

    def now(self):
        return time.time() + self._offset


@pytest.fixture
def clock(tmp_path):
    return Clock(tmp_path)


def start_filled(start, clock, **fields):
    service = start(env=clock.env)
    service.client.Apply(servers=[server("s", 2)], frameworks=[framework("a", **fields)])
    service.client.Allocate()
    return service


def evict_one(client):
    """Returns its deadline."""
    client.Apply(frameworks=[framework("b")])
    (evicted,) = client.Reallocate().evictions
    return evicted.eviction.deadline_time.ToMilliseconds() / 1000


def set_clock(service, clock, by):
    before = service.client.revision()
    clock.move(by)
    wait_for(lambda: service.client.revision() == before + 1, "the service to follow the clock")


@pytest.mark.parametrize("step", [-HOUR, HOUR])
def test_a_grace_period_under_way_keeps_its_length_also_after_a_restart(start, clock, step):
    service = start_filled(start, clock, grace_period=seconds(600), lease=seconds(600))
    deadline = evict_one(service.client)
    watcher = Watcher(service.client)
    set_clock(service, clock, step)
    with refused("OUT_OF_RANGE", "RESYNC_REQUIRED"):
        watcher.read_to_end()

    def check():
        service.client.Heartbeat(framework="b")  # A batch ends with the timers.
        _, marked = service.client.list("tasks")
        assert marked.eviction.deadline_time.ToMilliseconds() / 1000 == pytest.approx(
            deadline + step, abs=0.1)
        assert 0 <= clock.now() - marked.start_time.seconds < 300
    check()
    service.crash_and_restart()
    check()


@pytest.mark.parametrize("step", [-HOUR, HOUR])
def test_a_later_deadline_is_true(start, clock, step):
    service = start_filled(start, clock, grace_period=seconds(600))
    set_clock(service, clock, step)
    earliest = clock.now() + 600
    assert earliest - 0.1 <= evict_one(service.client) <= clock.now() + 600.1


def test_a_step_forward_does_not_end_a_minimum_runtime(start, clock):
    service = start_filled(start, clock, min_runtime=seconds(600))
    set_clock(service, clock, HOUR)
    service.client.Apply(frameworks=[framework("b")])
    assert not service.client.Reallocate().evictions


def test_a_suspend_ends_no_lease_and_leaves_times_true(start, clock):
    service = start_filled(start, clock, grace_period=seconds(600), lease=seconds(600))
    tasks = service.client.list("tasks")
    service.process.send_signal(signal.SIGSTOP)
    clock.move(HOUR, suspended=True)
    service.process.send_signal(signal.SIGCONT)
    service.client.Allocate()
    assert service.client.list("tasks") == tasks
    earliest = clock.now() + 600
    assert earliest - 0.1 <= evict_one(service.client) <= clock.now() + 600.1
