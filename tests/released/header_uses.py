"""Writes a C++ program that uses every name in a release's public headers.

The program is recorded with the release, and must compile and link with all later code. It holds
the type of each field, the order of the fields, each enumerator, each alias, the place of each
alternative in a variant, and each function's arguments and result. It allows what a release may
add: fields and alternatives at the end, enumerators, and arguments that have a default.

Clang reads the headers. The generated messages are left to buf, which checks their protos.
"""

import json
import re
import subprocess

PREAMBLE = """\
// Written by tests/released/header_uses.py. If this does not compile, mend the headers.
#include <type_traits>
#include <utility>

int main() {}
"""


def program(root):
    """`root` holds the release's headers and protos. The generated messages are put there too."""
    protos = [path.relative_to(root / "proto") for path in root.glob("proto/fairfill/v1/*.proto")]
    subprocess.run(["protoc", f"--cpp_out={root}", *protos], cwd=root / "proto", check=True)
    headers = list(root.glob("**/include/fairfill/*.h"))
    flags = ["-std=c++20", f"-I{root}", *{f"-I{header.parents[1]}" for header in headers}]
    # A header comes after those that it includes, so a name must stay within reach of its header.
    headers.sort(key=lambda header: (len(_clang(header, *flags, "-MM").split()), header.name))

    lines = [PREAMBLE]
    for header in headers:
        uses = [line for node in _declarations(header, flags) for line in _uses(node)]
        assert uses, f"found nothing in {header}"
        lines += [f'#include "fairfill/{header.name}"',
                  f"namespace fairfill::uses_of_{header.stem} {{", *uses, "}\n"]
    return "\n".join(lines)


def _clang(header, *flags):
    return subprocess.check_output(["clang++", "-w", *flags, "-x", "c++", header], text=True)


def _declarations(header, flags):
    """Those of the header itself. Clang prints one JSON object after another."""
    dump = _clang(header, *flags, "-fsyntax-only", "-Xclang", "-ast-dump=json",
                  "-Xclang", "-ast-dump-filter=fairfill::")
    for text in re.findall(r"^\{$.*?^\}$", dump, re.MULTILINE | re.DOTALL):
        node = json.loads(text)
        if node["loc"].get("file") == str(header):
            yield node


def _uses(node, scope=""):
    name, kind = scope + node["name"], node["kind"]
    if kind == "CXXRecordDecl":
        yield from _uses_of_class(node, name)
    elif kind == "EnumDecl":
        for enumerator in _inner(node, "EnumConstantDecl"):
            yield _same(f"decltype({name}::{enumerator['name']})", name)
    elif kind == "TypeAliasDecl":
        yield from _uses_of_alias(name, _type_of(node))
    elif kind in ("FieldDecl", "VarDecl"):
        yield _same(f"decltype({name})", _type_of(node))
    elif kind in ("FunctionDecl", "CXXMethodDecl"):
        yield from _calls(node, scope)
    elif kind == "CXXDestructorDecl":
        yield f"static_assert(std::is_destructible_v<{scope.removesuffix('::')}>);"
    elif kind != "TypeAliasTemplateDecl":  # The functions that take such a type use it.
        raise NotImplementedError(f"{name} is a {kind}; teach header_uses.py to use that")


def _uses_of_alias(name, meaning):
    if variant := re.fullmatch(r"std::variant<(.*)>", meaning):
        for index, alternative in enumerate(variant[1].split(", ")):
            yield _same(f"std::variant_alternative_t<{index}, {name}>", alternative)
    else:
        yield _same(name, meaning)


def _uses_of_class(node, name):
    members = list(_public_members(node))
    # Within a class, its own types go by their short names.
    own_types = [each["name"] for each in members if re.search("Record|Enum|Alias", each["kind"])]
    for member in members:
        for line in _uses(member, f"{name}::"):
            for short in own_types:
                line = re.sub(rf"(?<![\w:]){short}\b", f"{name}::{short}", line)
            yield line
    if node["definitionData"].get("isAggregate"):
        fields = [each["name"] for each in members if each["kind"] == "FieldDecl"]
        in_order = ", ".join(f"from.{field}" for field in fields)
        by_name = ", ".join(f".{field} = from.{field}" for field in fields)
        for maker, values in ("InOrder", in_order), ("ByName", by_name):
            yield f"{name} {maker}([[maybe_unused]] const {name}& from) {{ return {{{values}}}; }}"


def _public_members(node):
    access = "public" if node["tagUsed"] == "struct" else "private"
    for member in node["inner"]:
        if member["kind"] == "AccessSpecDecl":
            access = member["access"]
        elif access == "public" and "name" in member and not member.get("isImplicit"):
            yield member


def _calls(node, scope):
    """One function for each number of arguments that a caller may give."""
    name, signature = node["name"], _type_of(node)
    parameters = _inner(node, "ParmVarDecl")
    receiver, callee = [], scope + name
    if scope and node.get("storageClass") != "static":
        const = "const " if ") const" in signature else ""
        receiver, callee = [f"{const}{scope.removesuffix('::')}& self"], f"self.{name}"
    caller = "Call" + re.sub(r"\W", "", scope + name)
    for count in range(sum("init" not in each for each in parameters), len(parameters) + 1):
        declared = [f"{_type_of(each)} a{i}" for i, each in enumerate(parameters[:count])]
        call = f"{callee}({', '.join(f'a{i}' for i in range(count))})"
        yield (f"void {caller}({', '.join(receiver + declared)}) {{ (void){call}; "
               f"{_same(f'decltype({call})', signature.partition('(')[0].strip())} }}")


def _inner(node, kind):
    return [each for each in node.get("inner", []) if each["kind"] == kind]


def _type_of(node):
    return node["type"]["qualType"]


def _same(first, second):
    return f"static_assert(std::is_same_v<{first}, {second}>);"
