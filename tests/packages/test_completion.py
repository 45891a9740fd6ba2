"""Presses Tab in real shells, which find the installed scripts by themselves."""

import os
import pty
import re
import select
import shlex
import subprocess

import pytest

from harness.programs import environment
from harness.waiting import PATIENCE
from running import run

# What is typed, and what the line is after Tab. The folder holds only cluster.yaml.
CASES = [
    ("fairfill reall", "fairfill reallocate"),
    ("fairfill --address 127.0.0.1:7450 stat", "fairfill --address 127.0.0.1:7450 status"),
    ("fairfill --json --token-file apply expl", "fairfill --json --token-file apply explain"),
    ("fairfill release --ref", "fairfill release --refill"),
    ("fairfill allocate --dry", "fairfill allocate --dry-run"),
    ("fairfill status --dry", "fairfill status --dry"),
    ("fairfill status --addr", "fairfill status --address"),
    ("fairfill reallocate --mode f", "fairfill reallocate --mode full"),
    ("fairfill reallocate --mode=m", "fairfill reallocate --mode=minimal"),
    ("fairfill allocate --policy gui", "fairfill allocate --policy guided"),
    ("fairfill remove --force fr", "fairfill remove --force framework"),
    ("fairfill remove server fr", "fairfill remove server fr"),
    ("fairfill apply ", "fairfill apply cluster.yaml"),
    ("fairfill apply first.yaml cl", "fairfill apply first.yaml cluster.yaml"),
    ("fairfill status --tls-ca cl", "fairfill status --tls-ca cluster.yaml"),
    ("fairfill status --tls-ca=cl", "fairfill status --tls-ca=cluster.yaml"),
]
SERVICE_CASES = [
    ("fairfilld --data", "fairfilld --data-dir"),
    ("fairfilld --tokens cl", "fairfilld --tokens cluster.yaml"),
]


@pytest.fixture
def place(installed, tmp_path):
    """The folder and the environment of a shell."""
    folder = tmp_path / "work"
    folder.mkdir()
    (folder / "cluster.yaml").touch()
    return {"cwd": folder, "env": {"PATH": f"{installed}/bin:{os.environ['PATH']}", "TERM": "vt100",
                                   "HOME": str(tmp_path), "XDG_DATA_DIRS": f"{installed}/share"}}


def press_tab(shell, set_up, cases, place):
    """Returns each case with the line that Tab really made."""
    ours, theirs = pty.openpty()
    process = subprocess.Popen(["setsid", "--ctty", "--wait", *shell], stdin=theirs, stdout=theirs,
                               stderr=theirs, cwd=place["cwd"], env=environment(place["env"]))

    def type_and_read(keys):
        """Waits for the next prompt too, as keys sent sooner would not reach the line editor."""
        os.write(ours, keys.encode())
        screen = ""
        while not (found := re.search(r"\bline:(.*?)\r\n.*prompt>", screen, re.DOTALL)):
            assert select.select([ours], [], [], PATIENCE)[0], screen
            screen += os.read(ours, 4096).decode()
        return found[1].strip()

    try:
        type_and_read(f"{set_up}; PS1=prompt'>'; echo line':'\n")
        # Ctrl-A goes to the start of the line.
        return [(typed, type_and_read(f"{typed}\t\x01echo line':' \n")) for typed, _ in cases]
    finally:
        os.close(ours)
        os.close(theirs)
        process.kill()
        process.wait()


def test_bash(place):
    set_up = "source /usr/share/bash-completion/bash_completion"
    cases = CASES + SERVICE_CASES
    assert press_tab(["bash", "--norc", "-i"], set_up, cases, place) == cases


def test_zsh(installed, place):
    folder = installed / "share/zsh/site-functions"
    set_up = f"bindkey -e; fpath+={folder}; autoload compinit; compinit -u"
    assert press_tab(["zsh", "--no-rcs", "-i"], set_up, CASES, place) == CASES


def test_fish(place):
    for typed, expected in CASES:
        printed = run("fish", "--command", f"complete --do-complete {shlex.quote(typed)}", **place)
        offered = [line.partition("\t")[0] for line in printed.splitlines()]
        assert offered == ([] if typed == expected else expected.split()[-1:]), typed
