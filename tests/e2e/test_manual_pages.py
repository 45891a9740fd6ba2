"""The manual pages that are made from --help."""

import gzip
import re
import subprocess

import pytest

from harness.programs import BINARIES, ROOT, fairfill


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """The text of each, without most of roff's escapes."""
    folder = tmp_path_factory.mktemp("man1")
    subprocess.run([ROOT / "packaging/man/make_pages", BINARIES, folder], check=True)
    return {path.name.removesuffix(".1.gz"):
            re.sub(r"\\&|\\f.|\\(?=-)", "", gzip.decompress(path.read_bytes()).decode())
            for path in folder.iterdir()}


def test_every_command_has_a_page_with_each_option_as_an_entry(pages):
    commands = [line.partition("\t")[0] for line in fairfill("__complete", "").stdout.splitlines()]
    assert set(pages) == {"fairfill", "fairfilld", *(f"fairfill-{name}" for name in commands)}
    for name, page in pages.items():
        program, *command = name.split("-")
        help_text = subprocess.check_output([BINARIES / program, *command, "--help"], text=True)
        assert re.findall(r"^\.TP\n(?:-h, )?(--[\w-]+)", page, re.M) == re.findall(
            r"^  (?:-h,)?(--[\w-]+)", help_text, re.M), name


def test_a_page_has_the_usual_parts(pages):
    assert re.findall(r'^\.SH "(.*)"', pages["fairfill-replay"], re.M) == [
        "NAME", "SYNOPSIS", "ARGUMENTS", "OPTIONS", "GLOBAL OPTIONS", "EXAMPLES", "SEE ALSO"]
    assert "fairfill-replay - run jobs" in pages["fairfill-replay"]
    assert "fairfill-replay(1)" in pages["fairfill"]


def test_a_default_is_told_from_a_value_with_an_equals_sign(pages):
    assert ("--listen HOST:PORT\nWhere to serve gRPC\n.br\n"
            "Default: 127.0.0.1:7450. Variable: FAIRFILL_LISTEN.\n") in pages["fairfilld"]
    assert "\n--column HEADING=USE\n" in pages["fairfill-import"]


def test_every_list_of_policies_is_whole(pages):
    policies = fairfill("__complete", "allocate", "--policy", "").stdout.split()
    assert "pack" in policies
    for name in "fairfilld", "fairfill-allocate", "fairfill-simulate", "fairfill-replay":
        assert ", ".join(policies) in " ".join(pages[name].split()), name
