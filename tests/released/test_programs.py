"""Programs and scripts that were written against a release."""

import pathlib
import subprocess
import sys

import pytest

import outputs
from harness.programs import BINARIES, environment
from harness.sole_replica import SoleReplica
from harness.waiting import PATIENCE
from packages.cpp_examples import check_allocate, check_embed
from recording import VERSIONS, missing_lines


def run(*command, env=None):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True,
                          env=environment(env), timeout=5 * PATIENCE).stdout


def test_its_python_client_makes_every_call(release, service):
    package = release / "client/python"
    used = run(sys.executable, "-B", pathlib.Path(__file__).with_name("python_session.py"),
               service.address, env={"PYTHONPATH": str(package)})
    assert used.startswith(str(package))


@pytest.mark.parametrize("version", VERSIONS)
def test_its_cpp_examples_work_with_todays_libraries(version, service):
    folder = BINARIES.parent / "tests/released" / version
    check_embed(run, folder)
    check_allocate(run, folder, service)


def test_every_json_key_keeps_its_place_and_type(release, service, tmp_path):
    present = outputs.json_keys(service, release / "examples", tmp_path)
    assert missing_lines(release / "json_keys.txt", present) == []


def test_every_metric_keeps_its_name_type_and_labels(release, etcd, prefix):
    with SoleReplica(etcd, prefix.rstrip("/")) as service:
        assert missing_lines(release / "metrics.txt", outputs.metric_names(service.start())) == []
