"""The check behind `scripts/lint layers` finds each kind of fault, planted in a small tree."""

import pathlib
import subprocess
import sys

import pytest

CHECK = pathlib.Path(__file__).resolve().parents[2] / "scripts/lib/check_layers.py"
TREE = {
    "layers.txt": "[core]\ninclude/lib\nlow beside\nhigh\nonly beside/a.h calls Grant\n"
                  "[server]\nuses core/include core/low/a.h proto\n.\n",
    "core/include/lib/api.h": "#include <string>\n",
    "core/low/a.h": '#include "lib/api.h"\n#include "core/low/b.h"\n',
    "core/low/b.h": '#include "absl/status/status.h"\n',
    "core/beside/a.h": "draft.Grant(tasks);\n",
    "core/high/a.h": '#include "core/low/b.h"\n',
    "server/a.h": '#include "lib/api.h"\n#include "core/low/a.h"\n#include "v1/api.pb.h"\n',
}


def check(root, additions):
    for name in TREE | additions:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(TREE.get(name, "") + additions.get(name, ""))
    sources = [path.relative_to(root) for path in root.rglob("*.h")]
    done = subprocess.run([sys.executable, CHECK, "--table", "layers.txt", *sources], cwd=root,
                          capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_a_tree_that_follows_its_table_passes(tmp_path):
    assert check(tmp_path, {}) == (0, "")


@pytest.mark.parametrize("file, line, finding", [
    ("core/low/b.h", '#include "core/high/a.h"', "core/low/b.h:2: core/high is not in a layer"),
    ("core/low/b.h", '#include "../high/a.h"', "core/high is not in a layer below core/low"),
    ("core/low/b.h", "#  include <core/beside/a.h>", "core/beside is not in a layer below"),
    ("core/include/lib/api.h", '#include "core/low/b.h"', "core/low is not in a layer below"),
    ("core/high/a.h", '#include "server/a.h"', "[core] does not use server/a.h"),
    ("core/high/a.h", '#include "v1/api.pb.h"', "[core] does not use proto/"),
    ("core/high/a.h", "#include <grpcpp/grpcpp.h>", "[core] does not use proto/"),
    ("server/a.h", '#include "core/low/b.h"', "[server] does not use core/low/b.h"),
    ("core/high/a.h", "draft->Grant(tasks);", "a.h:2: only core/beside/a.h may call Grant"),
    ("layers.txt", "only a.h Grant", "expected `only FILE calls NAME`"),
    ("core/low/new/a.h", "", "core/low/new: is not in the table"),
    ("layers.txt", "gone", "server/gone: is in the table, but has no C++"),
    ("layers.txt", "uses client\n[client]", "layers.txt:9: client is in no earlier part"),
    ("layers.txt", "[core]\nuses server", "[core] is given twice")])
def test_a_planted_fault_is_named(tmp_path, file, line, finding):
    status, output = check(tmp_path, {file: line + "\n"})
    assert status == 1 and finding in output, output
