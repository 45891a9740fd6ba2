"""Small C libraries that are preloaded into fairfilld, in place of some of its system calls."""

import pathlib
import subprocess

from harness.programs import asan_options


def build_shim(name, folder):
    library = folder / f"{name}.so"
    source = pathlib.Path(__file__).with_name(f"{name}.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-Wall", "-o", library, source], check=True)
    return library


def preloading(library):
    return {"LD_PRELOAD": str(library),
            **asan_options("verify_asan_link_order=0:quarantine_size_mb=4")}
