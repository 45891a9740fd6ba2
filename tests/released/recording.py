"""Where scripts/record-release keeps what it recorded: fixtures/VERSION/, which never changes."""

import pathlib
import shutil

FIXTURES = pathlib.Path(__file__).with_name("fixtures")
VERSIONS = sorted(folder.name for folder in FIXTURES.glob("*"))


def unpack(version, folder):
    shutil.copytree(FIXTURES / version, folder, dirs_exist_ok=True)
    for archive in folder.glob("*.tar.xz"):
        shutil.unpack_archive(archive, folder)
    return folder


def missing_lines(file, present):
    recorded = set(file.read_text().splitlines())
    assert recorded, f"{file.name} is empty"
    return sorted(recorded - present)
