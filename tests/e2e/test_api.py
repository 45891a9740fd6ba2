"""The gRPC API, as a client in any language meets it."""

import random

import pytest
from google.protobuf import descriptor_pb2

from harness.client import ids_of, refused
from harness.clusters import assert_books_balance, framework, quantity, server
from harness.protos import HEALTH, REFLECTION, REFLECTION_V1, SCHEDULER, v1
from harness.waiting import repeating, wait_for


def reflect(client, version, **request):
    rpc = client.rpc(version.methods[0])
    (reply,) = rpc(iter([rpc.request_class(**request)]))
    assert not reply.HasField("error_response"), reply.error_response
    return reply


def test_health(service):
    assert service.client.is_healthy() and service.client.is_healthy(SCHEDULER.full_name)
    with refused("NOT_FOUND"):
        service.client.is_healthy("other")
    assert [service.http(path).status for path in ("/healthz", "/readyz", "/other")] == [
        200, 200, 404]
    assert service.http("/metrics", method="POST").status == 405


@pytest.mark.parametrize("version", [REFLECTION, REFLECTION_V1], ids=["v1alpha", "v1"])
def test_reflection_describes_every_service_that_it_lists(service, version):
    listed = reflect(service.client, version, list_services="").list_services_response.service
    known = {each.full_name: each for each in (SCHEDULER, HEALTH, REFLECTION, REFLECTION_V1)}
    assert {each.name for each in listed} == set(known)
    for name, expected in known.items():
        reply = reflect(service.client, version, file_containing_symbol=name)
        files = [descriptor_pb2.FileDescriptorProto.FromString(each)
                 for each in reply.file_descriptor_response.file_descriptor_proto]
        assert {each.name for each in files[0].service[0].method} == set(expected.methods_by_name)
        assert {name for file in files for name in file.dependency} <= {file.name for file in files}


def test_port_zero_is_reported_in_the_log(start):
    service = start("--listen", "127.0.0.1:0", "--http", "127.0.0.1:0")
    (line,) = service.log("serving")
    service.address, service.http_address = line["grpc"], line["http"]
    assert service.connect().is_healthy() and service.http("/readyz").status == 200


def test_pages_cover_a_list_once_and_in_order(service):
    client = service.client
    client.Apply(servers=[server(f"s{i}", 3) for i in range(25)],
                 frameworks=[framework(f"f{i}") for i in range(10)])
    client.Allocate()
    state = client.state()
    assert [each.server.name for each in state["servers"]] == sorted(f"s{i}" for i in range(25))
    assert [task.id for task in state["tasks"]] == list(range(1, 76))
    for kind, sizes in ("servers", [5] * 5), ("frameworks", [5, 5]), ("tasks", [5] * 15):
        assert [len(getattr(page, kind)) for page in client.pages(kind, 5)] == sizes
        assert client.list(kind, page_size=7) == state[kind]
    for filters in {"framework": "f3"}, {"server": "s0"}, {"framework": "f0", "server": "s0"}:
        expected = [task for task in state["tasks"]
                    if all(getattr(task, key) == value for key, value in filters.items())]
        assert client.list("tasks", page_size=2, **filters) == expected != []

    token = client.ListServers(page_size=2).next_page_token
    client.RemoveServer(name="s1", force=True)
    assert client.ListServers(page_token=token).servers[0].server.name == "s10"
    with refused("INVALID_ARGUMENT", "INVALID_FIELD", "page_token", token):
        client.ListTasks(page_token=token)


def test_a_list_of_tasks_ends_however_fast_they_are_replaced(service):
    client = service.client
    client.Apply(servers=[server("s", 4)], frameworks=[framework("a")])
    client.Allocate()
    pages = client.pages("tasks", 2)
    assert [task.id for task in next(pages).tasks] == [1, 2]
    client.Release(task_ids=[1, 2, 3], refill=True)
    assert [task.id for page in pages for task in page.tasks] == [4]


INVALID = "INVALID_ARGUMENT"
MISTAKES = [
    ("GetServer", {"name": "x"}, "NOT_FOUND", "SERVER_NOT_FOUND", "name", "x"),
    ("Heartbeat", {"framework": "x"}, "NOT_FOUND", "FRAMEWORK_NOT_FOUND", "framework", "x"),
    ("Apply", {"servers": [server("t", 1), server("u", "lots")]},
     INVALID, "INVALID_QUANTITY", "servers[1].capacity.cpu", "lots"),
    ("Apply", {"servers": [server("t", 1)] * 2}, INVALID, "DUPLICATE_NAME", "servers[1].name", "t"),
    ("Apply", {"servers": [server("t", 1, state=9)]},
     INVALID, "INVALID_FIELD", "servers[0].state", "9"),
    ("Apply", {"frameworks": [framework("c", selector="a in (")]},
     INVALID, "INVALID_SELECTOR", "frameworks[0].selector", "a in ("),
    ("Apply", {"servers": [server("t", 1)], "frameworks": [framework("a", 2)]},
     "FAILED_PRECONDITION", "DEMAND_IN_USE", "frameworks[0].demand", ""),
    ("RemoveServer", {"name": "s"}, "FAILED_PRECONDITION", "HOLDS_TASKS", "name", "s"),
    ("Release", {"framework": "b", "task_ids": [2, 1]},
     "FAILED_PRECONDITION", "WRONG_OWNER", "task_ids", "1"),
    ("SetMaxTasks", {"framework": "a", "max_tasks": -1},
     INVALID, "INVALID_FIELD", "max_tasks", "-1"),
    ("Allocate", {"options": {"policy": "x"}}, INVALID, "UNKNOWN_POLICY", "policy", "x"),
    ("Reallocate", {"mode": 9}, INVALID, "INVALID_FIELD", "mode", "9"),
    ("ListTasks", {"page_size": -1}, INVALID, "INVALID_FIELD", "page_size", "-1"),
    ("Allocate", {"request": b"\xf8\x07\x01"}, INVALID, "UNKNOWN_FIELD", "", ""),
    ("Apply", {"request": b"\x1a\x7f"}, INVALID, "INVALID_FIELD", "", ""),
    ("Cordon", {"request": b"\x1a\x01\xff"}, INVALID, "INVALID_FIELD", "", ""),
]


@pytest.mark.parametrize("mistake", MISTAKES, ids=lambda each: f"{each[0]}-{each[3]}")
def test_an_error_names_its_reason_field_and_value(service, mistake):
    method, request, *expected = mistake
    client = service.client
    client.Apply(servers=[server("s", 2)], frameworks=[framework("a"), framework("b")])
    client.Allocate()
    before = client.state()
    with refused(*expected):
        getattr(client, method)(**request)
    assert client.state() == before


def test_many_threads_keep_the_invariants(service):
    client = service.client
    client.Apply(servers=[server(f"s{i}", 10 + i) for i in range(8)],
                 frameworks=[framework(f"f{i}", 1 + i % 3) for i in range(8)])
    granted, released = [], []

    def churn(name):
        own, chance = service.connect(), random.Random(name)

        def step():
            reply = own.Release(framework=name, count=chance.randint(1, 4),
                                refill=chance.random() < 0.5)
            released.extend(ids_of(reply.released))
            granted.extend(ids_of(reply.placements) + ids_of(own.Allocate().placements))
            assert not any(each.overfull for each in own.ListServers().servers)
        return step

    with repeating(*(churn(f"f{i}") for i in range(8))):
        wait_for(lambda: len(released) > 1000, "some churn")
    assert len(set(granted)) == len(granted)
    assert sorted(released + client.task_ids()) == sorted(granted)
    state = client.state()
    assert_books_balance(state)
    assert all(quantity(each.unused.get("cpu", "0")) == 0 for each in state["servers"])
    assert client.Explain(framework="f0").explanation.verdict == v1.VERDICT_CANNOT_FIT_NOW
