"""What `cmake --install` lays down."""

import concurrent.futures
import os
import re
import shutil

import pytest

from cpp_examples import EXAMPLES, check_allocate, check_embed
from harness.programs import ROOT
from running import run, run_without_grpc


def test_find_package_works_in_a_prefix_that_has_moved(installed, tmp_path, service):
    moved = tmp_path / "with a space"
    shutil.copytree(installed, moved)
    config = "".join(path.read_text() for path in moved.glob("lib*/**/*.cmake"))
    assert config and str(installed) not in config and str(ROOT) not in config
    run("cmake", "-S", EXAMPLES, "-B", tmp_path, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={moved}")
    run("cmake", "--build", tmp_path)
    check_embed(run, tmp_path)
    check_allocate(run, tmp_path, service)


@pytest.mark.parametrize("request_, complaint", [
    ("COMPONENTS core client", 'The component "client" is missing'),
    ("COMPONENTS server", 'The component "server" is missing'),
    ("99", 'compatible with requested version "99"'),
])
def test_find_package_says_what_it_cannot_give(installed, tmp_path, request_, complaint):
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.25)
        project(user CXX)
        find_package(fairfill {request_} REQUIRED)""")
    printed = run_without_grpc("cmake", "-S", tmp_path, "-B", tmp_path / "build", "-G", "Ninja",
                               f"-DCMAKE_PREFIX_PATH={installed}", succeeds=False)
    assert complaint in " ".join(printed.split())


def test_each_public_header_compiles_alone_and_without_warnings(installed):
    headers = sorted(installed.glob("include/fairfill/*.h"))
    public = [*ROOT.glob("base/include/**/*.h"), *ROOT.glob("scheduler_core/include/**/*.h"),
              *ROOT.glob("client/library/include/**/*.h")]
    assert [path.name for path in headers] == sorted(path.name for path in public)

    def compile_alone(header):
        run("c++", "-std=c++20", "-fsyntax-only", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion",
            "-Werror", "-isystem", installed / "include", "-include", header, "-xc++", os.devnull)

    with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(compile_alone, headers))


def test_the_manual_pages_are_installed(installed):
    for name in "fairfill", "fairfill-replay", "fairfilld":
        assert (installed / f"share/man/man1/{name}.1.gz").is_file()


def test_the_protos_compile(installed):
    folder = installed / "share/fairfill/proto"
    run("protoc", "-I", folder, "-o", os.devnull, "fairfill/v1/scheduler.proto")


def test_systemd_accepts_the_unit_and_finds_it_confined(installed):
    unit = installed / "lib/systemd/system/fairfilld.service"
    assert f"\nExecStart={installed}/bin/fairfilld\n" in unit.read_text()
    assert run("systemd-analyze", "verify", unit) == ""
    # It rates a unit from 0 to 100, and one without any confinement at 96.
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_the_settings_file_names_real_variables(installed):
    text = (ROOT / "packaging/debian/fairfilld.default").read_text()
    named = set(re.findall(r"FAIRFILL_\w+", text))
    assert named
    assert named <= set(re.findall(r"FAIRFILL_\w+", run(installed / "bin/fairfilld", "--help")))
