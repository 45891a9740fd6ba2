"""Files in legacy code pages, in every command that reads a user's file."""

import pytest

from harness.programs import fairfill

CLUSTER = ("servers: [{name: Köln-€, capacity: {cpu: 1}}]\n"
           "frameworks: [{name: a, demand: {cpu: 1}}]\n")


def saved(tmp_path, content):
    (tmp_path / "file").write_bytes(content)
    return tmp_path / "file"


@pytest.mark.parametrize("command", ["simulate", "import", "optimum", "compare"])
def test_windows_1252_is_assumed_with_a_warning(tmp_path, command):
    done = fairfill(command, saved(tmp_path, CLUSTER.encode("cp1252")))
    [warning] = done.stderr.splitlines()
    assert "read as Windows-1252" in warning and "--encoding" in warning
    assert command == "compare" or "Köln-€" in done.stdout


def test_the_initial_cluster(start, tmp_path):
    service = start("--initial-cluster", saved(tmp_path, CLUSTER.encode("cp1252")))
    assert service.json("status")["servers"][0]["name"] == "Köln-€"


def test_apply(service, tmp_path):
    service.run("apply", saved(tmp_path, CLUSTER.encode("mac-roman")), "--encoding", "macintosh")
    assert service.json("status")["servers"][0]["name"] == "Köln-€"


@pytest.mark.parametrize("name, encoding", [
    ("Łódź", "cp1250"), ("Київ", "windows-1251"), ("東京ソ", "shift_jis"), ("Århus", "latin-1")])
@pytest.mark.parametrize("padding", [0, 65_519, 65_520])
def test_another_encoding_can_be_named(tmp_path, name, encoding, padding):
    """With padding, the name lies where the first block of the file ends."""
    table = "host,cpu\n" + "\n" * (padding + 6) + f"{name},1\n"
    for content in table.encode(encoding), table.encode():
        done = fairfill("import", saved(tmp_path, content), "--encoding", encoding)
        assert name in done.stdout and done.stderr == ""


@pytest.mark.parametrize("content, options, status, message", [
    (b"host,cpu\n\x81,1\n", [], 1, "file:2: neither UTF-8 nor Windows-1252"),
    (b"host,cpu\n\xc3\xa9,1\n\xe9,1\n", [], 1, "only partly UTF-8"),
    (b"host,cpu\n\xe9,1\n", ["--encoding", "utf-8"], 1, "file:2: "),
    (b"host,cpu\na,1\n", ["--encoding", "klingon"], 2, "--encoding: expected such as"),
    (b"host,cpu\na,1\n", ["--encoding", "ascii//IGNORE"], 2, "--encoding: expected such as"),
])
def test_refusals(tmp_path, content, options, status, message):
    assert message in fairfill("import", saved(tmp_path, content), *options, status=status).stderr
