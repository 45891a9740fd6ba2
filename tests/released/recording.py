"""Where scripts/record-release keeps what it recorded: fixtures/VERSION/, which never changes."""

import pathlib
import shutil

FIXTURES = pathlib.Path(__file__).with_name("fixtures")


def _numbers(version):
    return [int(part) for part in version.split(".")]


VERSIONS = sorted((folder.name for folder in FIXTURES.glob("*")), key=_numbers)


def is_at_least(version, first):
    return _numbers(version) >= _numbers(first)


def since(first):
    """The recorded releases that have what the release `first` added."""
    return [version for version in VERSIONS if is_at_least(version, first)]


def unpack(version, folder):
    shutil.copytree(FIXTURES / version, folder, dirs_exist_ok=True)
    for archive in folder.glob("*.tar.xz"):
        shutil.unpack_archive(archive, folder)
    return folder


def missing_lines(file, present):
    recorded = set(file.read_text().splitlines())
    assert recorded, f"{file.name} is empty"
    return sorted(recorded - present)
