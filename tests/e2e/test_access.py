"""Tokens and roles."""

import socket

import pytest

from harness.certificates import replace_file
from harness.client import refused
from harness.clusters import framework, server
from harness.protos import SCHEDULER, streaming_of, v1
from harness.waiting import wait_for
from harness.watching import Watcher

TOKENS = {role: f"secret-of-the-{role}"
          for role in ("admin", "tenant", "orchestrator", "viewer", "stranger")}
ADMIN_LINE = f"{TOKENS['admin']},admin,ops\n"
TOKEN_FILE = (f"# token,role,name,frameworks\n{ADMIN_LINE}{TOKENS['viewer']},viewer,graphs\n"
              f"{TOKENS['orchestrator']},orchestrator,batch,mine\n"
              f"{TOKENS['tenant']},tenant,lab,lab\n")

ADMINS = {"admin"}
SUBMITTERS = ADMINS | {"tenant"}
WRITERS = SUBMITTERS | {"orchestrator"}
READERS = WRITERS | {"viewer"}

# Who may call each RPC, and a request that succeeds for them.
RULES = {
    "GetServer": (READERS, {"name": "s"}),
    "ListServers": (READERS, {}),
    "GetFramework": (READERS, {"name": "mine"}),
    "ListFrameworks": (READERS, {}),
    "ListTasks": (READERS, {}),
    "ListReservations": (READERS, {}),
    "ListQueues": (READERS, {}),
    "ListWindows": (READERS, {}),
    "GetSummary": (READERS, {}),
    "Explain": (READERS, {"framework": "mine"}),
    "Optimum": (READERS, {}),
    "Watch": (READERS, {}),
    "Allocate": (WRITERS, {}),
    "Release": (WRITERS, {"framework": "mine"}),
    "SetMaxTasks": (WRITERS, {"framework": "mine", "max_tasks": 9}),
    "Heartbeat": (WRITERS, {"framework": "mine"}),
    "Apply": (SUBMITTERS, {"frameworks": [framework("mine", weight="100", queue="lab")]}),
    "RemoveServer": (ADMINS, {"name": "s", "force": True}),
    "RemoveFramework": (SUBMITTERS, {"name": "mine", "force": True}),
    "RemoveQueue": (ADMINS, {"name": "lab/idle"}),
    "RemoveWindow": (ADMINS, {"name": "later"}),
    "Adopt": (ADMINS, {"tasks": [{"framework": "mine", "server": "t"}]}),
    "Reallocate": (ADMINS, {}),
    "Cordon": (ADMINS, {"server": "s"}),
    "Uncordon": (ADMINS, {"server": "s"}),
    "Drain": (ADMINS, {"server": "s"}),
    "Backup": (ADMINS, {}),
    "Restore": (ADMINS, {"force": True}),
}


@pytest.fixture
def token_file(tmp_path):
    (tmp_path / "tokens").write_text(TOKEN_FILE)
    return tmp_path / "tokens"


@pytest.fixture
def guarded(start, token_file):
    """`mine` holds tasks 1 and 3, `theirs` 2 and 4, and there is room for more."""
    service = start("--tokens", token_file)
    admin = service.connect(TOKENS["admin"])
    admin.Apply(servers=[server("s", 4)], queues=[{"name": "lab/idle"}, {"name": "other"}],
                frameworks=[framework("mine", queue="lab"), framework("theirs", queue="other")])
    admin.Allocate()
    admin.Apply(servers=[server("t", 4)], windows=[
        {"name": "later", "start_time": {"seconds": 4_000_000_000},
         "end_time": {"seconds": 4_000_000_001}}])
    admin.channel.close()
    return service


def test_a_tenant_gets_round_neither_a_window_nor_a_time_limit(guarded):
    admin, tenant = (guarded.connect(TOKENS[role]) for role in ("admin", "tenant"))
    admin.Apply(queues=[{"name": "lab", "max_runtime": {"seconds": 60}}])
    with refused("PERMISSION_DENIED", field="windows"):
        tenant.Apply(windows=[admin.list("windows")[0].window])
    with refused("PERMISSION_DENIED", field="frameworks[0].endless"):
        tenant.Apply(frameworks=[framework("new", queue="lab/idle", endless=True)])
    with refused("INVALID_ARGUMENT", field="frameworks[0].max_runtime"):
        tenant.Apply(frameworks=[framework("new", queue="lab/idle", max_runtime={"seconds": 61})])


def call(client, method, fields):
    rpc = client.rpc(method)
    request = rpc.request_class(**fields)
    client_streams, server_streams = streaming_of(method)
    reply = rpc(iter([request]) if client_streams else request)
    return next(reply) if server_streams else reply


@pytest.mark.parametrize("method", SCHEDULER.methods, ids=lambda method: method.name)
def test_every_rpc_against_every_role(guarded, method):
    assert method.name in RULES, "give the new RPC a row in RULES"
    allowed, fields = RULES[method.name]
    admin = guarded.connect(TOKENS["admin"])
    if method.name == "Restore":
        fields = fields | {"data": b"".join(part.data for part in admin.Backup())}
    for role in {None, *TOKENS} - allowed:
        code = "PERMISSION_DENIED" if role in READERS else "UNAUTHENTICATED"
        with refused(code, code):
            call(guarded.connect(TOKENS.get(role)), method, fields)
    assert admin.revision() == 3
    *others, last = sorted(allowed)
    # One role's removal must leave the next something to remove.
    trial = {"dry_run": True} if method.name.startswith("Remove") else {}
    for role in others:
        assert call(guarded.connect(TOKENS[role]), method, fields | trial).revision >= 3
    assert call(guarded.connect(TOKENS[last]), method, fields).revision >= 3


@pytest.mark.parametrize("role", ["orchestrator", "tenant"])
def test_an_orchestrator_or_a_tenant_is_kept_to_its_own_frameworks(guarded, role):
    client = guarded.connect(TOKENS[role])
    before = client.state()
    for rpc in client.Release, client.SetMaxTasks, client.Heartbeat:
        with refused("PERMISSION_DENIED", field="framework", value="theirs"):
            rpc(framework="theirs")
    for dry_run in False, True:
        with refused("PERMISSION_DENIED", field="task_ids"):
            client.Release(task_ids=[1, 2], dry_run=dry_run)
    with refused("FAILED_PRECONDITION", "WRONG_OWNER"):
        client.Release(framework="mine", task_ids=[1, 2])
    for nobodys in {}, {"server": "s"}, {"count": 1}:
        with refused("INVALID_ARGUMENT"):
            client.Release(**nobodys)
    for options in {"policy": "coarse-drf"}, {"step": 100}, {"seed": 1}:
        with refused("PERMISSION_DENIED", field="options"):
            client.Allocate(options=options)
    with refused("PERMISSION_DENIED"):
        client.Reallocate(mode=v1.REALLOCATE_MODE_FULL, dry_run=True)
    assert client.state() == before
    assert client.Release(task_ids=[1, 3, 999]).released_tasks == 2


def test_the_http_port_wants_a_token_but_for_probes(guarded):
    for role in None, *TOKENS:
        reply = guarded.http("/metrics", TOKENS.get(role))
        assert reply.status == (200 if role in READERS else 401)
        assert ("mine" in reply.text) == (role in READERS)
    assert guarded.http("/healthz").status == guarded.http("/readyz").status == 200
    assert guarded.client.is_healthy()


def test_the_command_takes_a_token_from_a_file_or_a_variable(guarded, tmp_path):
    assert "token" in guarded.run("status", status=1).stderr
    viewer = {"FAIRFILL_TOKEN": TOKENS["viewer"]}
    assert guarded.json("status", env=viewer)["revision"] == 3
    assert "graphs" in guarded.run("allocate", env=viewer, status=1).stderr
    (tmp_path / "own").write_text(TOKENS["admin"] + "\r\n")
    assert guarded.json("allocate", "--token-file", tmp_path / "own")["placements"]


def test_tokens_are_reloaded_and_a_withdrawn_one_ends_its_watch(guarded, token_file):
    viewer = guarded.connect(TOKENS["viewer"])
    withdrawn, kept = Watcher(viewer), Watcher(guarded.connect(TOKENS["admin"]))
    replace_file(token_file, f"{ADMIN_LINE}{TOKENS['stranger']},admin,new\n".encode())
    with refused("UNAUTHENTICATED"):
        withdrawn.read_to_end()
    with refused("UNAUTHENTICATED"):
        viewer.GetSummary()
    assert guarded.http("/metrics", TOKENS["viewer"]).status == 401
    assert kept.until(guarded.connect(TOKENS["stranger"]).Allocate().revision)


@pytest.mark.parametrize("text", [f"admin,{TOKENS['stranger']},ops\n", "", None],
                         ids=["swapped fields", "empty", "removed"])
def test_a_broken_token_file_keeps_the_old_tokens_and_stops_a_start(guarded, token_file, text):
    token_file.unlink() if text is None else replace_file(token_file, text.encode())
    wait_for(lambda: guarded.log("reload failed; the old ones stay in use"), "the reload")
    assert guarded.http("/metrics", TOKENS["viewer"]).status == 200
    assert guarded.http("/metrics").status == 401
    guarded.stop()
    assert "secret" not in guarded.log_text()
    cause = guarded.fail_to_start()
    assert str(token_file) in cause and "secret" not in cause


def test_each_write_is_logged_with_its_caller_and_no_secret_is(guarded):
    guarded.connect(TOKENS["orchestrator"]).Release(request_id="r", framework="mine")
    with refused("UNAUTHENTICATED") as refusal:
        guarded.connect(TOKENS["stranger"]).Allocate()
    scrape = guarded.http("/metrics", TOKENS["viewer"]).text
    wait_for(lambda: len(guarded.log("write")) == 4, "the log")
    writes = guarded.log("write")
    assert [(each["method"], each["caller"], each["revision"]) for each in writes] == [
        ("Apply", "ops", 1), ("Allocate", "ops", 2), ("Apply", "ops", 3), ("Release", "batch", 4)]
    assert "secret" not in guarded.log_text() + scrape + refusal.message
    assert not any(b"secret" in file.read_bytes() for file in guarded.data_dir.iterdir())


@pytest.mark.parametrize("option", ["--listen", "--http"])
def test_listening_beyond_loopback_needs_authentication(new_service, option):
    # The port is taken, so that even a service without this guard could not open it to others.
    with socket.create_server(("127.0.0.1", 0)) as taken:
        cause = new_service(option, f"0.0.0.0:{taken.getsockname()[1]}").fail_to_start()
    assert option in cause and "--insecure" in cause
