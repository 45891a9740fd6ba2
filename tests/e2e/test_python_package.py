"""The Python package as its users get it."""

import re
import shutil
import subprocess
import sys

import pytest

from harness.programs import ROOT

PACKAGE = ROOT / "client/python"


def run(*command, **settings):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **settings).stdout


def generated_files(folder):
    return {path.relative_to(folder): path.read_text()
            for path in folder.glob("fairfill/**/*_pb2.py*") if path.suffix != ".pyc"}


def test_the_generated_code_is_current(tmp_path):
    run(PACKAGE / "generate", tmp_path)
    assert generated_files(tmp_path) == generated_files(PACKAGE) != {}, "run client/python/generate"


@pytest.mark.parametrize("source", ["{}/client/python", "git+file://{}#subdirectory=client/python"])
def test_pip_installs_it_without_protoc(source, service, tmp_path):
    checkout, python = tmp_path / "checkout", tmp_path / "venv/bin/python"
    shutil.copytree(PACKAGE, checkout / "client/python", ignore=shutil.ignore_patterns("build"))
    for words in (["init"], ["add", "."], ["commit", "-m", "Add the package"]):
        run("git", "-c", "user.name=test", "-c", "user.email=test@localhost", *words, cwd=checkout)
    (tmp_path / "tools").mkdir()
    (tmp_path / "tools/git").symlink_to(shutil.which("git"))
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", tmp_path / "venv")
    run(python, "-m", "pip", "install", "--no-index", "--no-build-isolation", "--no-cache-dir",
        source.format(checkout), env={"PATH": str(tmp_path / "tools")})
    shutil.rmtree(checkout)

    policy, version = run(python, "-I", "-c", f"""if True:
        import fairfill, importlib.metadata
        print(fairfill.Client("{service.address}").get_summary().policy)
        print(importlib.metadata.version("fairfill"))""").split()
    assert policy == service.client.GetSummary().policy
    assert re.search(rf"project\(fairfill VERSION {version}\s",
                     (ROOT / "CMakeLists.txt").read_text())
    (installed,) = tmp_path.glob("venv/lib/*/site-packages")
    assert generated_files(installed) == generated_files(PACKAGE)
    assert (installed / "fairfill/py.typed").exists()


def test_a_type_checker_knows_the_fields(tmp_path):
    (tmp_path / "user.py").write_text("""import fairfill
client = fairfill.Client()
ids: list[int] = [task.id for task in client.list_tasks(framework="a")]
client.release(task_ids=ids, refill=True).released_tasks + 1
client.release(task_ids=["7"])
client.explain(name="a")
client.allocate().policy + 1
""")
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", "--config-file", ROOT / ".mypy.ini", "--cache-dir=/dev/null",
         "--ignore-missing-imports", "user.py"], cwd=tmp_path, env={"MYPYPATH": str(PACKAGE)},
        capture_output=True, text=True)
    assert re.findall(r"^(\S+): error", checked.stdout, re.MULTILINE) == [
        "user.py:5", "user.py:6", "user.py:7"], checked.stdout + checked.stderr
