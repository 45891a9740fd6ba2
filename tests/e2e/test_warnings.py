"""What is valid but looks like a mistake is applied, with a warning."""

import pytest

from harness.programs import fairfill

TYPO = """
queues: [{name: students, limit: {gpus: 2}, guarantee: {gpu: 1}}]
servers: [{name: g, capacity: {gpu: 8, memory: 64Gi}}]
frameworks: [{name: job, queue: students, demand: {gpu: 1, memory: 16}}]
"""
WARNINGS = [
    'fairfill: warning: queues[0].limit: no server has "gpus", which queue "students" names; '
    'did you mean "gpu"?',
    'fairfill: warning: frameworks[0].demand.memory: a task of "job" asks for only 16 bytes; '
    'did you mean 16Mi or 16Gi?']


@pytest.mark.parametrize("command", ["simulate", "compare", "optimum"])
def test_a_command_that_reads_a_whole_cluster_warns(command):
    assert fairfill(command, "-", stdin=TYPO).stderr.splitlines() == WARNINGS


def test_apply_and_submit_warn(service):
    assert service.run("apply", "-", "--dry-run", stdin=TYPO).stderr.splitlines() == WARNINGS
    assert service.run("apply", "-", stdin=TYPO).stderr.splitlines() == WARNINGS
    assert "only 4096 bytes" in service.run("submit", "a", "--demand", "memory=4096").stderr
    assert not service.run("submit", "b", "--demand", "memory=1Mi").stderr


def test_nothing_is_said_where_it_may_be_meant(service):
    client = service.client
    queue = {"name": "q", "guarantee": {"gpu": "1"}}
    assert not client.Apply(queues=[queue]).warnings  # The servers are yet to come.
    client.Apply(servers=[{"name": "counts-gigabytes", "capacity": {"memory": "512"}},
                          {"name": "cordoned", "capacity": {"gpu": "1"}, "state": 2}])
    job = {"name": "f", "demand": {"memory": "16"}}
    assert not client.Apply(queues=[queue], frameworks=[job]).warnings


def test_only_the_first_warnings_are_spelt_out(service):
    reply = service.client.Apply(
        servers=[{"name": "s", "capacity": {"cpu": "1"}}],
        queues=[{"name": f"q{i}", "limit": {"gpu": "0"}} for i in range(500)])
    assert len(reply.warnings) == 11 and reply.warnings[-1] == "and 490 more"
