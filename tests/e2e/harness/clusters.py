"""Short ways to write clusters, and what must hold in any of them."""

import collections
import fractions
import re

from harness.protos import v1

_SUFFIXES = {"": 1, "m": fractions.Fraction(1, 1000),
             **{letter: 1000 ** (i + 1) for i, letter in enumerate("kMGTP")},
             **{letter + "i": 1024 ** (i + 1) for i, letter in enumerate("KMGTP")}}


def server(name, cpu, **fields):
    return {"name": name, "capacity": {"cpu": str(cpu)}, **fields}


def framework(name, cpu=1, **fields):
    return {"name": name, "demand": {"cpu": str(cpu)}, **fields}


def bulky_server(name, kilobytes, version=0):
    """One without capacity, to fill logs and buffers. Each version differs from the last."""
    labels = {f"{i:03}".ljust(250, "k"): "v" * 250 for i in range(2 * kilobytes)}
    return server(name, 0, labels=labels | {"version": str(version)})


def apply_of_many(count, **fields):
    """An encoded Apply of so many frameworks, named from f000000. Quick even for a million."""
    one = v1.ApplyRequest(frameworks=[framework("f######", **fields)]).SerializeToString()
    return b"".join(one.replace(b"######", b"%06d" % number) for number in range(count))


def seconds(count):
    return {"seconds": int(count), "nanos": round(count % 1 * 1e9)}


def quantity(text):
    number, suffix = re.fullmatch(r"([\d.]+)(\w*)", text).groups()
    return fractions.Fraction(number) * _SUFFIXES[suffix]


def assert_books_balance(state):
    """No server is overbooked, and every total is the sum of the tasks."""
    demands = {each.framework.name: each.framework.demand for each in state["frameworks"]}
    used = collections.defaultdict(collections.Counter)
    for task in state["tasks"]:
        used[task.server].update({resource: quantity(amount)
                                  for resource, amount in demands[task.framework].items()})
    for each in state["servers"]:
        for resource, capacity in each.server.capacity.items():
            in_use = used[each.server.name][resource]
            assert quantity(each.used.get(resource, "0")) == in_use <= quantity(capacity)
    held = collections.Counter(task.framework for task in state["tasks"])
    assert all(each.tasks == held[each.framework.name] for each in state["frameworks"])
