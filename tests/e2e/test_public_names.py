"""Scripts and deployments depend on the names in public_names.txt, so none may go or change."""

import pathlib
import re
import subprocess

from harness.programs import BINARIES, fairfill

FROZEN = pathlib.Path(__file__).with_name("public_names.txt")


def options_in(help_text):
    return set(re.findall(r"^  (?:-\w,)?(--[\w-]+)", help_text, re.MULTILINE))


def commands():
    section = fairfill("--help").stdout.partition("\nCommands:\n")[2].partition("\n\n")[0]
    return re.findall(r"^  (\w[\w-]*)", section, re.MULTILINE)


def present_names():
    service_help = subprocess.check_output([BINARIES / "fairfilld", "--help"], text=True)
    global_options = options_in(fairfill("--help").stdout)
    names = {f"fairfilld {name}" for name in options_in(service_help)}
    names |= {f"fairfilld ${name}" for name in re.findall(r"FAIRFILL_\w+", service_help)}
    names |= {f"fairfill {name}" for name in global_options}
    for command in commands():
        own_options = options_in(fairfill(command, "--help").stdout) - global_options
        names |= {f"fairfill {command}", *(f"fairfill {command} {name}" for name in own_options)}
    return names


def test_the_commands_options_and_variables_are_the_frozen_ones():
    frozen, present = set(FROZEN.read_text().splitlines()), present_names()
    gone, new = ("\n".join(sorted(names)) for names in (frozen - present, present - frozen))
    assert not gone, f"users depend on these:\n{gone}"
    assert not new, f"add these to {FROZEN.name}:\n{new}"


def test_completion_offers_what_the_help_lists():
    def offered(*words):
        lines = fairfill("__complete", *words).stdout.splitlines()
        return [line.partition("\t")[0] for line in lines]

    assert offered("") == commands()
    for words in [[], *([command] for command in commands())]:
        assert set(offered(*words, "--")) == options_in(fairfill(*words, "--help").stdout), words
