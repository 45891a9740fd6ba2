"""Checks the includes of C++ files against a table of layers. scripts/layers.txt gives its form.

The table is an order, of the parts and of the folders in each, and an include may only point to
what comes earlier. So where the check passes, the folders' include graph has no cycle.
"""

import argparse
import os
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')
WIRE_HEADER = re.compile(r"(grpc|grpcpp|grpc\+\+|google/protobuf)/.*|.*\.pb\.h")
WIRE = Path("proto")


@dataclass
class Part:
    uses: list[Path] = field(default_factory=list)
    layers: dict[Path, int] = field(default_factory=dict)  # By folder: its line in the table.
    sole_callers: dict[str, Path] = field(default_factory=dict)  # By the name of a method.


def read_table(table: Path) -> dict[str, Part]:
    parts = {str(WIRE): Part()}
    for number, line in enumerate(table.read_text().splitlines(), 1):
        words = line.partition("#")[0].split()
        if not words:
            continue
        if words[0].startswith("["):
            name = words[0].strip("[]")
            if name in parts:
                sys.exit(f"{table}:{number}: [{name}] is given twice")
            parts[name] = Part()
        elif len(parts) == 1:
            sys.exit(f"{table}:{number}: expected a part's name in brackets")
        elif words[0] == "uses":
            for used in map(Path, words[1:]):
                if used.parts[0] not in parts:
                    sys.exit(f"{table}:{number}: {used} is in no earlier part")
                parts[name].uses.append(used)
        elif words[0] == "only":
            if len(words) != 4 or words[2] != "calls":
                sys.exit(f"{table}:{number}: expected `only FILE calls NAME`")
            parts[name].sole_callers[words[3]] = Path(name, words[1])
        else:
            parts[name].layers.update({Path(name, word): number for word in words})
    return parts


def resolve(name: str, source: Path, public_folders: list[Path]) -> Path | None:
    """The project's file that an include names, or nothing for a library's."""
    if WIRE_HEADER.fullmatch(name):
        return WIRE / name
    candidates = (folder / name for folder in [source.parent, Path(), *public_folders])
    return next((Path(os.path.relpath(path)) for path in candidates if path.is_file()), None)


def objection(source: Path, target: Path, part: Part) -> str:
    if target.parts[0] != source.parts[0]:
        if not any(map(target.is_relative_to, part.uses)):
            return f"[{source.parts[0]}] does not use {target}"
    elif target.parent != source.parent:
        if part.layers.get(target.parent, sys.maxsize) >= part.layers[source.parent]:
            return f"{target.parent} is not in a layer below {source.parent}"
    return ""


def findings(parts: dict[str, Part], sources: list[Path]) -> Iterator[str]:
    listed = {folder for part in parts.values() for folder in part.layers}
    present = {source.parent for source in sources}
    yield from (f"{folder}: is not in the table" for folder in sorted(present - listed))
    yield from (f"{folder}: is in the table, but has no C++" for folder in sorted(listed - present))
    public_folders = [folder.parent for folder in listed if folder.parent.name == "include"]
    for source in (source for source in sources if source.parent in listed):
        for number, line in enumerate(source.read_text().splitlines(), 1):
            include = INCLUDE.match(line)
            target = resolve(include[1], source, public_folders) if include else None
            if target and (cause := objection(source, target, parts[source.parts[0]])):
                yield f"{source}:{number}: {cause}"
            for method, caller in parts[source.parts[0]].sole_callers.items():
                if source != caller and re.search(rf"(\.|->){method}\(", line):
                    yield f"{source}:{number}: only {caller} may call {method}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", type=Path, required=True)
    parser.add_argument("sources", type=Path, nargs="+", help="relative to the project's root")
    options = parser.parse_args()
    found = list(findings(read_table(options.table), options.sources))
    if found:
        print(*found, f"The layers are declared in {options.table}.", sep="\n")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
