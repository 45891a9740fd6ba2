"""Runs clang-tidy on files in parallel, and skips those whose every input has passed before."""

import argparse
import concurrent.futures
import functools
import hashlib
import json
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# The compile commands are GCC's, and clang does not know all of its warnings.
TIDY = ["clang-tidy", "--quiet", "--extra-arg=-Wno-unknown-warning-option"]
PLUGIN_SOURCE = Path(__file__).with_name("skip_system_headers.cc")


@dataclass
class Unit:
    source: Path
    folder: str
    flags: list[str]


def read_units(build: Path) -> dict[Path, Unit]:
    units = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        flags = shlex.split(entry["command"])[1:]
        output = flags.index("-o")
        if "_for_editors.dir/" in flags[output + 1]:
            continue
        del flags[output:output + 2]
        source = Path(entry["file"]).resolve()
        unit = Unit(source, entry["directory"], flags)
        # The files of a folder are compiled, and so checked, as one.
        parts = re.findall(r'^#include "(.*\.cc)"', source.read_text(), re.MULTILINE)
        units.update({path: unit for path in [ROOT / part for part in parts] or [source]})
    return units


def output_of(command: list[str], folder: str = ".") -> str:
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


@functools.cache
def digest_of(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def fingerprint(unit: Unit) -> str:
    """Covers the tool, its settings, the flags and each file read, but not the checkout's place."""
    rule = output_of(["clang++", *unit.flags, "-w", "-M"], unit.folder)
    inputs = shlex.split(rule.replace("\\\n", " "))[1:]
    parts = [
        output_of([*TIDY, "--version"]),
        output_of([*TIDY, "--dump-config", str(unit.source), "--"]),
        *TIDY,
        digest_of(PLUGIN_SOURCE),
        *unit.flags,
        *(f"{name} {digest_of(Path(unit.folder, name))}" for name in inputs),
    ]
    return hashlib.sha256("\n".join(parts).replace(str(ROOT), "").encode()).hexdigest()


def build_plugin(cache: Path) -> Path:
    """Also shows that a check still finds a planted fault with it."""
    key = digest_of(PLUGIN_SOURCE) + output_of([*TIDY, "--version"])
    plugin = cache / f"{hashlib.sha256(key.encode()).hexdigest()}.so"
    if plugin.exists():
        return plugin
    llvm = Path(shutil.which(TIDY[0]) or TIDY[0]).resolve().parents[1]
    with tempfile.TemporaryDirectory(dir=cache) as folder:
        built, planted = Path(folder, "plugin.so"), Path(folder, "planted.cc")
        subprocess.run(["clang++", "-std=c++17", "-shared", "-fPIC", "-isystem", llvm / "include",
                        PLUGIN_SOURCE, "-o", built], check=True)
        planted.write_text("#include <string>\nbool F(std::string& s) { return s.size() == 0; }\n")
        result = subprocess.run(
            [*TIDY, f"--load={built}", f"--config-file={ROOT}/.clang-tidy", planted, "--"],
            capture_output=True, text=True)
        if "readability-container-size-empty" not in result.stdout:
            sys.exit(f"clang-tidy missed a planted fault:\n{result.stdout}{result.stderr}")
        return built.replace(plugin)


def check(unit: Unit, build: Path, cache: Path, plugin: Path) -> str:
    """Returns "unchanged", "passed" or "failed", and prints any findings."""
    try:
        stamp = cache / fingerprint(unit)
    except subprocess.CalledProcessError as error:
        print(f"{unit.source}:\n{error.stderr}", flush=True)
        return "failed"
    if stamp.exists():
        return "unchanged"
    result = subprocess.run(
        [*TIDY, f"--load={plugin}", "-p", build, unit.source], capture_output=True, text=True
    )
    if result.returncode != 0:
        print(f"{unit.source}:\n{result.stdout}{result.stderr}", flush=True)
        return "failed"
    stamp.touch()
    return "passed"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True, help="holds compile_commands.json")
    parser.add_argument("--cache", type=Path, required=True, help="remembers what has passed")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("sources", type=Path, nargs="+")
    options = parser.parse_args()
    options.cache.mkdir(parents=True, exist_ok=True)

    units = read_units(options.build)
    chosen: list[Unit] = []
    for source in options.sources:
        if source.resolve() not in units:
            print(f"{source}: not part of this build, so not checked", flush=True)
        elif units[source.resolve()] not in chosen:
            chosen.append(units[source.resolve()])
    check_unit = functools.partial(
        check, build=options.build, cache=options.cache, plugin=build_plugin(options.cache))
    with concurrent.futures.ThreadPoolExecutor(options.jobs) as pool:
        outcomes = list(pool.map(check_unit, chosen))
    counts = (f"{outcomes.count(word)} {word}" for word in ("unchanged", "passed", "failed"))
    print("clang-tidy units: " + ", ".join(counts))
    return 1 if "failed" in outcomes or not outcomes else 0


if __name__ == "__main__":
    sys.exit(main())
