"""fairfill as a part of another project's build."""

import json
import re
import shlex

import pytest

from cpp_examples import EXAMPLES, check_allocate, check_embed
from harness.programs import BINARIES, ROOT
from running import run, run_without_grpc


@pytest.fixture(scope="module")
def git_url(tmp_path_factory):
    """A repository of this checkout as it stands, committed or not."""
    folder = tmp_path_factory.mktemp("repository")
    run("git", "init", "--initial-branch=main", folder)
    git = ["git", "--git-dir", folder / ".git", "--work-tree", ROOT, "-C", ROOT]
    run(*git, "add", "--all")
    run(*git, "-c", "user.name=test", "-c", "user.email=test@example.com", "commit",
        "--no-gpg-sign", "--message=Snapshot")
    return folder.as_uri()


def configure(folder, git_url, *options, run=run, succeeds=True):
    return run("cmake", "-S", EXAMPLES, "-B", folder, "-G", "Ninja",
               f"-DFAIRFILL_GIT_URL={git_url}", *options, succeeds=succeeds)


def reuse_objects():
    """Options that save minutes of compiling."""
    cache = (BINARIES.parent / "CMakeCache.txt").read_text()
    return [f"-DCMAKE_PROJECT_fairfill_examples_INCLUDE={ROOT}/tests/packages/reuse_objects.cmake",
            "-D" + re.search("FAIRFILL_WARNINGS_AS_ERRORS:.*", cache)[0]]


def test_the_core_builds_without_grpc_and_the_client_once_it_is_there(tmp_path, git_url, service):
    printed = configure(tmp_path, git_url, *reuse_objects(), run=run_without_grpc)
    assert "fairfill::client is left out" in printed
    run_without_grpc("cmake", "--build", tmp_path)
    check_embed(run, tmp_path)
    assert [path.name for path in tmp_path.rglob("*.a")] == ["libfairfill_core.a"]

    configure(tmp_path, git_url)
    run("cmake", "--build", tmp_path)
    check_allocate(run, tmp_path, service)


def test_insisting_on_the_client_without_grpc_fails(tmp_path, git_url):
    printed = configure(tmp_path, git_url, "-DFAIRFILL_BUILD_CLIENT=ON", run=run_without_grpc,
                        succeeds=False)
    assert "fairfill::client cannot be built" in printed


@pytest.fixture(scope="module")
def parent(tmp_path_factory, git_url):
    """The build folder of a parent that has chosen nothing."""
    folder = tmp_path_factory.mktemp("parent")
    configure(folder, git_url)
    return folder


def test_the_parent_keeps_its_choices(parent):
    cache = (parent / "CMakeCache.txt").read_text()
    assert "\nCMAKE_BUILD_TYPE:STRING=\n" in cache
    assert not re.findall(r"(?i)sqlite|spdlog|cli11|yaml|nlohmann|gtest|prometheus", cache)
    commands = run("ninja", "-C", parent, "-t", "commands")
    assert "libfairfill_client.a" in commands
    assert not re.findall(r"ccache|mold|-Werror|-O2|NDEBUG", commands)
    assert not (parent / "compile_commands.json").exists()
    assert not list(parent.rglob("CTestTestfile.cmake"))
    run("cmake", "--install", parent, "--prefix", parent / "prefix")
    assert not (parent / "prefix").exists()


def test_only_what_the_parent_links_is_built(parent):
    assert "fairfill" not in run("ninja", "-C", parent, "-t", "query", "all").partition("input:")[2]


@pytest.mark.parametrize("source", ["embed.cc", "allocate.cc"])
def test_the_parent_gets_the_public_headers_and_nothing_else(parent, tmp_path, source):
    entries = json.loads(run("ninja", "-C", parent, "-t", "compdb"))
    (command,) = [entry["command"] for entry in entries if entry["file"] == str(EXAMPLES / source)]
    compiler = shlex.split(command.partition(" -MD ")[0])
    assert not [flag for flag in compiler if flag.startswith(("-W", "-f", "-O"))]

    def include(header, succeeds):
        (tmp_path / "probe.cc").write_text(f'#include "{header}"\n')
        return run(*compiler, "-M", tmp_path / "probe.cc", succeeds=succeeds)

    include("fairfill/scheduler.h", succeeds=True)
    for private in ("base/errors.h", "client/library/retry.h"):
        assert (ROOT / private).exists()
        parts = private.split("/")
        for header in ("/".join(parts[first:]) for first in range(len(parts))):
            assert f"{header}: No such file" in include(header, succeeds=False)
