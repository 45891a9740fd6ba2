"""Checks the programs of examples/cpp, however they were built."""

from harness.programs import PAPER, ROOT

EXAMPLES = ROOT / "examples/cpp"


def check_embed(run, folder):
    assert run(f"{folder}/embed") == "f1: 21 tasks\nf2: 21 tasks\n"


def check_allocate(run, folder, service):
    service.run("apply", PAPER)
    lines = run(f"{folder}/allocate", service.address).splitlines()
    assert sorted(lines) == ["f1 on s1: 19", "f1 on s2: 2", "f2 on s1: 2", "f2 on s2: 19"]
