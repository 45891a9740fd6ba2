"""A strict reader of Prometheus' text format."""

import math
import re

_LABEL = r'(\w+)="((?:[^"\\]|\\[\\"n])*)"'
_SAMPLE = re.compile(
    rf"fairfill_(?P<name>\w+)(?:\{{(?P<labels>(?:{_LABEL},?)*)\}})? (?P<value>\S+)")


def _unescape(text):
    return re.sub(r"\\(.)", lambda match: "\n" if match[1] == "n" else match[1], text)


class Metrics:
    """One scrape: `metrics("framework_tasks", framework="a")`. Names lack their prefix."""

    def __init__(self, text):
        self.families = {}
        for line in text.split("\n"):
            if not line or line.startswith("# "):
                continue
            sample = _SAMPLE.fullmatch(line)
            assert sample, f"not a sample: {line}"
            labels = frozenset((key, _unescape(value))
                               for key, value in re.findall(_LABEL, sample["labels"] or ""))
            family = self.families.setdefault(sample["name"], {})
            assert labels not in family, f"given twice: {line}"
            family[labels] = float(sample["value"])
            assert math.isfinite(family[labels]), line

    def __call__(self, name, /, **labels):
        return self.families[name][frozenset(labels.items())]

    def label_values(self, name, label):
        return {dict(labels)[label] for labels in self.families.get(name, ())}
