"""Follows a page as a reader would, in a copy of the checkout."""

import os
import pathlib
import shlex
import shutil
import subprocess

from harness.programs import BINARIES, ROOT, environment
from harness.waiting import PATIENCE

_TERMINAL = pathlib.Path(__file__).with_name("terminal.sh")

# A page has the default ports to itself, reaches nothing else, and leaves no process behind.
_ISOLATED = ["unshare", "--map-root-user", "--net", "--pid", "--mount-proc", "--kill-child"]


def _copy_checkout(copy):
    names = subprocess.run(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard",
                            "--", ":!tests/fuzz/corpus"], cwd=ROOT, check=True,
                           stdout=subprocess.PIPE, text=True).stdout.split("\0")
    for name in names:
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    (copy / "build").mkdir()
    (copy / "build/bin").symlink_to(BINARIES)


def _steps(block, source):
    yield f"place={shlex.quote(block.place)}"
    yield block.markers.get("first", "")
    if block.starts_service:
        yield "stop_service"
    if "file" in block.markers:
        yield shlex.join(["install", "-D", "-m", "644", source, block.markers["file"]])
    elif block.runs and "keeps running" in block.markers:
        program = ["bash", "-euo", "pipefail"] if block.language == "sh" else ["python3"]
        yield shlex.join(["serve" if block.starts_service else "keep_running", *program, source])
    elif block.runs:
        yield shlex.join(["source" if block.language == "sh" else "python3", source])


def _environment(blocks):
    # pip takes the packages that Debian has installed. To it, 0 means no build isolation.
    settings = {"PATH": f"{BINARIES}:/usr/bin:{os.environ['PATH']}", "PIP_NO_INDEX": "1",
                "PIP_NO_BUILD_ISOLATION": "0", "PYTHONDONTWRITEBYTECODE": "1"}
    if not any(block.runs and "pip install" in block.text for block in blocks):
        settings["PYTHONPATH"] = str(ROOT / "client/python")
    return {name: value for name, value in environment(settings).items()
            if not name.lower().endswith("_proxy")}


def follow(blocks, folder):
    """Returns the exit status and all that was printed."""
    script = [f"source {shlex.quote(str(_TERMINAL))} {shlex.quote(str(folder))}"]
    for number, block in enumerate(blocks):
        source = folder / f"block-{number}"
        source.write_text(block.text)
        script += _steps(block, str(source))
    _copy_checkout(folder / "checkout")
    done = subprocess.run([*_ISOLATED, "bash", "-c", "\n".join([*script, "finish"])],
                          cwd=folder / "checkout", env=_environment(blocks), text=True,
                          stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, timeout=5 * PATIENCE)
    return done.returncode, done.stdout
