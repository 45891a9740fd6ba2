"""Today's chart takes all the values that a release's chart took. This needs no Helm."""

import json
import re

import pytest

from harness.programs import ROOT

CHART = "helm/fairfill"


def schema_in(root):
    """With each reference replaced by what it names."""
    text = (root / CHART / "values.schema.json").read_text()
    definitions = json.loads(text)["definitions"]

    def resolve(schema):
        if "$ref" not in schema:
            return schema
        return json.loads(json.dumps(definitions[schema["$ref"].rpartition("/")[2]]),
                          object_hook=resolve)

    return json.loads(text, object_hook=resolve)


def as_set(rule):
    return set(rule) if isinstance(rule, list) else {rule}


def narrowings(old, new, path=""):
    """The places where the schema `new` may refuse what `old` took."""
    for group in "properties", "definitions":
        for name, schema in old.get(group, {}).items():
            if name in new.get(group, {}):
                yield from narrowings(schema, new[group][name], f"{path}.{name}")
            else:
                yield f"{path}.{name} is gone"
    for keyword, rule in new.items():
        before = old.get(keyword)
        if keyword in ("properties", "definitions", "description") or rule == before:
            continue
        if isinstance(rule, dict) and isinstance(before, dict):
            yield from narrowings(before, rule, f"{path}.{keyword}")
        elif keyword in ("type", "enum") and before and as_set(before) <= as_set(rule):
            continue
        elif keyword != "required" or not set(rule) <= set(before or ()):
            yield f"{path} has another {keyword}"


def names_in(schema):
    for name, inner in schema.get("properties", {}).items():
        yield name
        yield from names_in(inner)


def fields_read(root):
    templates = (path for path in (root / CHART / "templates").rglob("*") if path.is_file())
    return {name for path in templates for name in re.findall(r"\.(\w+)", path.read_text())}


def test_the_schema_takes_what_it_took(release):
    assert list(narrowings(schema_in(release), schema_in(ROOT))) == []


def test_the_templates_still_read_each_value(release):
    read_then = set(names_in(schema_in(release))) & fields_read(release)
    assert "replicaCount" in read_then and read_then - fields_read(ROOT) == set()


@pytest.mark.parametrize("right, wrong, finding", [
    ('"storageClass"', '"storageClassName"', ".persistence.storageClass is gone"),
    ('"Always", ', "", ".image.pullPolicy has another enum"),
    ('["size"]', '["size", "new"]', ".persistence has another required"),
    ('"minimum": 0', '"minimum": 1', ".replicaCount has another minimum")])
def test_a_planted_break_is_found(release, right, wrong, finding):
    old = schema_in(release)
    assert finding in narrowings(old, json.loads(json.dumps(old).replace(right, wrong)))
