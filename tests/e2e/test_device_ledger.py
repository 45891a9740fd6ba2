"""No card is ever overbooked, by a ledger that the test keeps itself, under churn and SIGKILL."""

import collections
import random

import grpc
import pytest

from harness.client import ids_of
from harness.clusters import quantity, seconds
from harness.protos import v1
from harness.watching import Watcher, kind_of

CARDS = {"g1": 1, "g2": 2, "g4": 4, "g8": 8}
DEMANDS = ["0.1", "0.25", "0.4", "0.6", "0.7", "1", "2", "4"]
STEPS, CRASH_EVERY = 240, 40


class Ledger:
    """Follows the events one by one, so that it also sees what holds only for a moment."""

    def __init__(self):
        self.demands = {}
        self.tasks = {}
        self.load = collections.Counter()
        self.cards_ever = {}
        self.evictions = 0

    def follow(self, event):
        kind = kind_of(event)
        change = getattr(event, kind)
        if kind == "framework_put":
            self.demands[change.name] = quantity(change.demand["gpu"])
        elif kind == "task_granted":
            self.grant(change.id, change.server, tuple(change.devices["gpu"].indexes),
                       self.demands[change.framework])
        elif kind == "task_ended":
            server, cards, share = self.tasks.pop(change.id)
            self.load.subtract({(server, card): share for card in cards})
            self.evictions += change.reason >= v1.END_REASON_FAIRNESS

    def grant(self, task, server, cards, demand):
        assert task not in self.cards_ever and len(set(cards)) == len(cards) == max(demand, 1)
        self.cards_ever[task] = cards
        self.tasks[task] = server, cards, min(demand, 1)
        for card in cards:
            self.load[server, card] += min(demand, 1)
            assert 0 <= card < CARDS[server], f"{server} has no card {card}"
            assert self.load[server, card] <= 1, f"card {card} of {server} is overbooked"

    def assert_matches(self, client):
        assert {task.id: (task.server, tuple(task.devices["gpu"].indexes))
                for task in client.list("tasks")} == {
            task: (server, cards) for task, (server, cards, _) in self.tasks.items()}
        for each in client.list("servers"):
            name = each.server.name
            assert [quantity(used) for used in each.device_use["gpu"].used] == [
                self.load[name, card] for card in range(CARDS[name])]


def random_job(dice, name):
    tasks = dice.randint(1, 5)
    return {"name": name, "queue": dice.choice("ab"), "demand": {"gpu": dice.choice(DEMANDS)},
            "max_tasks": tasks, "min_tasks": dice.choice([0, 0, tasks]), "remove_when_done": True,
            "priority": dice.randint(0, 2), "grace_period": seconds(dice.choice([0, 0, 0.05, 60]))}


def random_write(dice, step, ledger, jobs):
    some_tasks = dice.sample(sorted(ledger.tasks), min(len(ledger.tasks), dice.randint(1, 4)))
    submit = "Apply", {"frameworks": [random_job(dice, f"job-{step}")], "allocate": True}
    release = "Release", {"task_ids": some_tasks or [1], "completed": dice.random() < 0.7,
                          "refill": dice.random() < 0.5}
    remove = ("RemoveFramework", {"name": dice.choice(jobs), "force": True}) if jobs else submit
    return dice.choice([
        submit, submit, submit, release, release, release, remove, ("Allocate", {}),
        ("Reallocate", {"consolidate": dice.random() < 0.5, "evict_gangs": dice.random() < 0.5}),
        ("Reallocate", {"mode": v1.REALLOCATE_MODE_FULL}),
        (dice.choice(["Drain", "Uncordon", "Uncordon"]), {"server": dice.choice(list(CARDS))})])


def kill_during(service, method, request):
    call = getattr(service.client, method).future(**request)
    service.kill()
    error = call.exception()
    assert error is None or error.code() == grpc.StatusCode.UNAVAILABLE
    service.start()


@pytest.mark.parametrize("seed, policy", enumerate(["rps-dsf", "drf", "bf-drf", "pack"]))
def test_no_card_is_overbooked(start, seed, policy):
    service = start("--policy", policy, "--hold-back-after", "0s")
    service.client.Apply(queues=[{"name": "a", "guarantee": {"gpu": "3"}}, {"name": "b"}], servers=[
        {"name": name, "capacity": {"gpu": str(cards)}, "devices": ["gpu"]}
        for name, cards in CARDS.items()])
    dice, ledger = random.Random(seed), Ledger()
    watcher = Watcher(service.client, after_revision=0)

    def follow_until(revision):
        for event in watcher.until(revision):
            ledger.follow(event)
        watcher.events.clear()

    for step in range(1, 3 * STEPS):
        # Short grace periods make each run differ, so one with few evictions goes on for longer.
        if step > STEPS and ledger.evictions > 10:
            break
        jobs = [each.framework.name for each in service.client.list("frameworks")]
        method, request = random_write(dice, step, ledger, jobs)
        request["request_id"] = str(step)
        if step % CRASH_EVERY == 0:
            kill_during(service, method, request)
            watcher = Watcher(service.client, after_revision=watcher.revision)
        reply = getattr(service.client, method)(**request)
        follow_until(reply.revision)
        for placement in getattr(reply, "placements", []):
            assert {ledger.cards_ever[task] for task in ids_of([placement])} == {
                tuple(placement.devices["gpu"].indexes)}

    # With no drain or grace period left, the lists hold still.
    for name in CARDS:
        service.client.Cordon(server=name)
    marked = [task.id for task in service.client.list("tasks") if task.HasField("eviction")]
    follow_until(service.client.Release(task_ids=marked or [1]).revision)
    ledger.assert_matches(service.client)
    assert len(ledger.cards_ever) > 100 and ledger.evictions > 10, "the churn is too mild"
    assert service.metrics()("plans_refused_total") == 0


def test_the_ledger_notices_three_tasks_that_fit_only_if_cards_are_pooled():
    ledger = Ledger()
    for card in 0, 1:
        ledger.grant(card, "g2", (card,), quantity("0.6"))
    with pytest.raises(AssertionError, match="overbooked"):
        ledger.grant(2, "g2", (0,), quantity("0.6"))
