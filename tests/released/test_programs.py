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
from recording import missing_lines, since
from test_public_names import present_names


def run(*command, env=None):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True,
                          env=environment(env), timeout=5 * PATIENCE).stdout


@pytest.mark.parametrize("version, added_in", [
    (version, added_in) for added_in in ("0.1.0", "0.2.0") for version in since(added_in)])
def test_its_python_client_makes_every_call(release, added_in, service):
    package = release / "client/python"
    used = run(sys.executable, "-B", pathlib.Path(__file__).with_name("python_session.py"),
               service.address, added_in, env={"PYTHONPATH": str(package)})
    assert used.startswith(str(package))


def test_its_cpp_examples_work_with_todays_libraries(version, service):
    folder = BINARIES.parent / "tests/released" / version
    check_embed(run, folder)
    check_allocate(run, folder, service)


@pytest.mark.parametrize("version", since("0.2.0"))
def test_every_command_option_and_variable_keeps_its_name(release):
    assert missing_lines(release / "public_names.txt", present_names()) == []


def test_every_json_key_keeps_its_place_and_type(version, release, start, tmp_path):
    present = outputs.json_keys(version, start, release / "examples", tmp_path)
    assert missing_lines(release / "json_keys.txt", present) == []


def test_every_metric_keeps_its_name_type_and_labels(release, etcd, prefix):
    with SoleReplica(etcd, prefix.rstrip("/")) as service:
        assert missing_lines(release / "metrics.txt", outputs.metric_names(service.start())) == []
