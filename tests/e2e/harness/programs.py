"""Where the programs are, and how to run the fairfill command."""

import functools
import json
import os
import pathlib
import re
import subprocess

from harness.waiting import PATIENCE

ROOT = pathlib.Path(__file__).resolve().parents[3]
BINARIES = pathlib.Path(os.environ.get("FAIRFILL_TEST_BINARIES", ROOT / "build/bin")).resolve()
PAPER = ROOT / "examples/paper.yaml"


def asan_options(more):
    return {"ASAN_OPTIONS": f"{os.environ.get('ASAN_OPTIONS', '')}:{more}"}


@functools.cache
def is_sanitized():
    return b"__asan_init" in (BINARIES / "fairfilld").read_bytes()


def environment(extra=None):
    """Ours, without the settings that a developer may have for a service of their own."""
    kept = {key: value for key, value in os.environ.items() if not key.startswith("FAIRFILL_")}
    return kept | (extra or {})


def assert_no_sanitizer_report(text):
    assert not re.search(r"Sanitizer|runtime error:", text), text


def fairfill(*arguments, status=0, stdin="", env=None):
    """Runs the command to its end and checks its exit status."""
    done = subprocess.run([BINARIES / "fairfill", *map(str, arguments)], input=stdin,
                          capture_output=True, encoding="utf-8", env=environment(env),
                          timeout=5 * PATIENCE)
    assert_no_sanitizer_report(done.stderr)
    assert done.returncode == status, done.stderr
    return done


def fairfill_json(*arguments, **settings):
    return json.loads(fairfill("--json", *arguments, **settings).stdout)
