#!/usr/bin/env python3
"""Prints the Grafana dashboard: monitoring/grafana/generate.py >monitoring/grafana/fairfill.json"""

import json
import re
from typing import Any

Json = dict[str, Any]

SOURCE = {"type": "prometheus", "uid": "${datasource}"}
BLUE, ORANGE = "#0b84d8", "#e67e17"
LAST = {"calcs": ["lastNotNull"], "values": False}
LEGEND = {"displayMode": "list", "placement": "bottom", "showLegend": True, "calcs": []}
IN_BYTES = 'resource=~".*memory|.*storage|hugepages-.*|mem|disk"'
OF_A_REPLICA = r"fairfill_(ready|leader|queued_writes|watchers|\w+_total|\w+_bucket)"
# Releases in two namespaces may have one job name. Outside Kubernetes there is no such label, so
# the variable is empty, and that matches.
RELEASE = 'namespace="$namespace",job="$job"'


def selector(metric: str, more: str = "") -> str:
    """Narrows a metric to the chosen instances, and to the chosen frameworks or queues."""
    chosen = [f'{kind}=~"${kind}"' for kind in ("framework", "queue")
              if metric.startswith(f"fairfill_{kind}_")]
    labels = filter(None, [RELEASE, 'instance=~"$instance"', *chosen, more])
    return f"{metric}{{{','.join(labels)}}}"


def scoped(query: str) -> str:
    """Only the leader reports the cluster. Each such series goes on unbroken when that changes."""
    def narrow(match: re.Match[str]) -> str:
        series = selector(match[1], match[2])
        own = re.fullmatch(OF_A_REPLICA, match[1])
        return series if own else f"max without (instance, pod) ({series})"
    return re.sub(r"(fairfill_\w+)(?:\{(.*?)\})?", narrow, query)


def colours(*steps: tuple[float | None, str]) -> Json:
    return {"color": {"mode": "thresholds"},
            "thresholds": {"mode": "absolute",
                           "steps": [{"value": start, "color": each} for start, each in steps]}}


PLAIN = colours((None, BLUE))
HIGH_IS_GOOD = colours((None, ORANGE), (0.8, BLUE))
ZERO_IS_GOOD = colours((None, BLUE), (0.3, ORANGE))


def panel(kind: str, title: str, about: str, queries: dict[str, str], size: tuple[int, int],
          options: Json, defaults: Json) -> Json:
    """`queries` is by legend."""
    instant = kind in ("stat", "bargauge")
    targets = [{"refId": chr(ord("A") + i), "datasource": SOURCE, "expr": scoped(query),
                "legendFormat": legend, "instant": instant, "range": not instant}
               for i, (legend, query) in enumerate(queries.items())]
    return {"type": kind, "title": title, "description": about, "datasource": SOURCE,
            "gridPos": {"w": size[0], "h": size[1]}, "targets": targets, "options": options,
            "fieldConfig": {"defaults": defaults, "overrides": []}}


def stat(title: str, about: str, query: str, unit: str = "short", look: Json = PLAIN) -> Json:
    options = {"graphMode": "none", "colorMode": "value", "justifyMode": "auto",
               "textMode": "value", "wideLayout": True, "showPercentChange": False,
               "percentChangeColorMode": "standard", "orientation": "auto", "reduceOptions": LAST}
    return panel("stat", title, about, {title: query}, (4, 4), options, {"unit": unit, **look})


def bars(title: str, about: str, query: str, unit: str, look: Json = PLAIN,
         label: str = "framework") -> Json:
    options = {"displayMode": "basic", "valueMode": "text", "namePlacement": "left",
               "showUnfilled": True, "sizing": "manual", "minVizWidth": 8, "minVizHeight": 16,
               "maxVizHeight": 28, "orientation": "horizontal", "reduceOptions": LAST,
               "legend": LEGEND | {"showLegend": False}}
    defaults = {"unit": unit, "min": 0, "displayName": "${__field.labels.%s}" % label, **look}
    return panel("bargauge", title, about, {"{{%s}}" % label: query}, (8, 10), options, defaults)


def lines(title: str, about: str, queries: dict[str, str], unit: str = "short",
          width: int = 8) -> Json:
    options = {"legend": LEGEND, "tooltip": {"mode": "multi", "sort": "desc"}}
    defaults = {"unit": unit, "min": 0, "color": {"mode": "palette-classic"},
                "custom": {"lineWidth": 2, "showPoints": "never"}}
    return panel("timeseries", title, about, queries, (width, 8), options, defaults)


def heat_map(title: str, about: str, query: str) -> Json:
    options = {"calculate": True, "calculation": {"yBuckets": {"mode": "size", "value": "0.05"}},
               "color": {"mode": "scheme", "scheme": "Blues", "fill": BLUE, "exponent": 0.5,
                         "steps": 64, "reverse": False},
               "showValue": "never", "yAxis": {"unit": "percentunit"}, "legend": {"show": True},
               "tooltip": {"mode": "single"}, "exemplars": {"color": ORANGE}}
    return panel("heatmap", title, about, {"{{server}}": query}, (8, 8), options, {})


def rate(metric: str, by: str = "") -> str:
    return f"sum by ({by}) (rate(fairfill_{metric}[$__rate_interval]))"


def quantiles(metric: str) -> dict[str, str]:
    return {name: f"histogram_quantile({quantile}, {rate(metric + '_bucket', 'le')})"
            for name, quantile in (("median", 0.5), ("99th percentile", 0.99))}


def amounts(labels: str) -> dict[str, str]:
    capacity, unused, stranded = (f"fairfill_cluster_{kind}capacity{{{labels}}}"
                                  for kind in ("", "unused_", "stranded_"))
    return {"{{resource}} used": f"{capacity} - {unused}", "{{resource}} unused": unused,
            "{{resource}} stranded": stranded}


def of_queues(metric: str) -> str:
    return f'fairfill_queue_{metric}{{resource="$resource"}}'


def of_busiest_queues(metric: str) -> str:
    """The same five for every metric, so that their lines can be compared."""
    return f"{of_queues(metric)} and topk(5, {of_queues('fair_share')})"


def unused_gpus(kind: str) -> str:
    return f'fairfill_cluster_{kind}_capacity{{resource=~"(.*/)?gpu"}}'


RATIO = "fairfill_framework_optimum_ratio"
STRANDED = "fairfill_cluster_stranded_capacity / (fairfill_cluster_capacity > 0)"
USED = "1 - fairfill_cluster_unused_capacity / (fairfill_cluster_capacity > 0)"
OF_OPTIMUM = "Tasks over tasks at the fair optimum."
FRAGMENTED = "Fragmented capacity is free, but in pieces that the usual demands cannot use."

ROWS = {
    "At a glance": [
        stat("Worst served", OF_OPTIMUM, f"min({RATIO})", "percentunit", HIGH_IS_GOOD),
        stat("Most stranded resource", "Free, but of no use to any waiting task.",
             f"max({STRANDED})", "percentunit", ZERO_IS_GOOD),
        stat("Waiting frameworks", "Those that want more tasks.", "fairfill_waiting_frameworks"),
        stat("Tasks", "On all servers.", "fairfill_tasks"),
        stat("Over-full servers", "Their tasks take more than their capacity.",
             "fairfill_overfull_servers", look=ZERO_IS_GOOD),
        stat("Takes writes", "Whether there is a leader that can commit.",
             "max(fairfill_ready * fairfill_leader)", "bool_yes_no", HIGH_IS_GOOD),
    ],
    "Queues, each with those below it": [
        bars("Use of $resource over fair share", "The worst served first.",
             f"sort(bottomk(15, {of_queues('used')} / ({of_queues('fair_share')} > 0)))",
             "percentunit", HIGH_IS_GOOD, "queue"),
        bars("Use over guarantee", "Of the least used resource. What is unused is lent.",
             "sort(bottomk(15, min by (queue) (fairfill_queue_used / fairfill_queue_guarantee)))",
             "percentunit", label="queue"),
        bars("Waiting tasks", "Without max_tasks, only a framework's next grant counts.",
             "sort_desc(topk(15, fairfill_queue_waiting_tasks))", "short", label="queue"),
        lines("Use, fair share and guarantee of $resource",
              "Of the five chosen queues with the largest fair share.",
              {"{{queue}} used": of_busiest_queues("used"),
               "{{queue}} fair share": of_busiest_queues("fair_share"),
               "{{queue}} guarantee": of_busiest_queues("guarantee")}),
        lines("Dominant share by queue", "The ten largest at each moment.",
              {"{{queue}}": "topk(10, fairfill_queue_dominant_share)"}, "percentunit"),
        lines("Guarantees", "Unmet: work waits that a guarantee has room for. "
              "Overcommitted: the guarantees come to more than the cluster has.",
              {"unmet": "sum(fairfill_queue_guarantee_unmet)",
               "overcommitted": "sum(fairfill_queue_guarantee_overcommitted)"}),
    ],
    "Is it fair, and who is waiting?": [
        bars("Of its optimum, worst served first", OF_OPTIMUM, f"sort(bottomk(15, {RATIO}))",
             "percentunit", HIGH_IS_GOOD),
        bars("Longest waits", "Since it last got a task. `fairfill explain NAME` says why.",
             "sort_desc(topk(15, fairfill_framework_wait_seconds))", "s"),
        bars("Tasks wanted", "Without max_tasks, only the next grant counts.",
             "sort_desc(topk(15, fairfill_framework_waiting_tasks))", "short"),
        lines("Fairness", "Jain's index is 1 when waiting frameworks' shares follow their weights.",
              {"worst served": f"min({RATIO})", "median framework": f"quantile(0.5, {RATIO})",
               "Jain's index": "fairfill_jain_index"}, "percentunit"),
        lines("Dominant share over weight", "The ten largest at each moment.",
              {"{{framework}}":
               "topk(10, fairfill_framework_dominant_share / fairfill_framework_weight)"},
              "percentunit"),
        lines("Tasks by framework", "The ten largest at each moment.",
              {"{{framework}}": "topk(10, fairfill_framework_tasks)"}),
    ],
    "What is wasted?": [
        lines("Utilisation", "Of the active servers.", {"{{resource}}": USED}, "percentunit"),
        lines("Stranded", "Free, but of no use to any waiting task.", {"{{resource}}": STRANDED},
              "percentunit"),
        heat_map("Servers by their use of $resource",
                 "Only the servers within --metrics-max-servers.",
                 '1 - fairfill_server_unused_capacity{resource="$resource"}'
                 ' / fairfill_server_capacity{resource="$resource"}'),
        lines("Cores, GPUs and other counts", "Stranded capacity is a part of the unused.",
              amounts(IN_BYTES.replace("=~", "!~"))),
        lines("Memory and storage", "Stranded capacity is a part of the unused.",
              amounts(IN_BYTES), "bytes"),
        lines("Servers", "Only active servers take tasks.", {"{{state}}": "fairfill_servers"}),
        lines("Free and fragmented GPUs", FRAGMENTED,
              {"{{resource}} free": unused_gpus("unused"),
               "{{resource}} fragmented": unused_gpus("fragmented")}, width=12),
        lines("Fragmented", FRAGMENTED,
              {"{{resource}}":
               "fairfill_cluster_fragmented_capacity / (fairfill_cluster_capacity > 0)"},
              "percentunit", width=12),
    ],
    "Changes": [
        lines("Grants and evictions", "Tasks a second.",
              {"granted": rate("tasks_granted_total"), "evicted": rate("evictions_total")}, "cps"),
        lines("Tasks that ended", "A second, by reason.",
              {"{{reason}}": rate("tasks_ended_total", "reason")}, "cps"),
        lines("Making room", "Evictions in their grace period, and room kept for the starved.",
              {"tasks in a grace period": "fairfill_evicting_tasks",
               "servers held back": "fairfill_held_back_servers"}),
    ],
    "Service health": [
        lines("Calls", "By status code.", {"{{code}}": rate("rpcs_total", "code")}, "reqps"),
        lines("Slowest calls", "The 99th percentile, by method.",
              {"{{method}}": "histogram_quantile(0.99, %s) > 0" % rate(
                  'rpc_duration_seconds_bucket{method!="Watch"}', "le, method")}, "s"),
        lines("Time to commit", "For one batch of writes.", quantiles("commit_duration_seconds"),
              "s"),
        lines("Time to fill", "For one allocation, refill or reallocation.",
              quantiles("fill_duration_seconds"), "s"),
        lines("Failures", "A second. When guided's solver fails, rps-dsf fills instead.",
              {"commits": rate("commit_failures_total"),
               "snapshots": rate("snapshot_failures_total"),
               "guided fills": rate("guided_fallbacks_total")}, "cps"),
        lines("Load", "Omitted servers, frameworks and queues are missing from the panels above.",
              {"queued writes": "sum(fairfill_queued_writes)", "watchers": "sum(fairfill_watchers)",
               "omitted {{kind}}s": "fairfill_series_omitted"}),
        lines("Leader", "1 for the instance that commits.", {"{{instance}}": "fairfill_leader"}),
        lines("Instances", "One that is ready takes calls, and can take over.",
              {"scraped": "count(fairfill_ready)", "ready": "sum(fairfill_ready)"}),
        lines("etcd's database", "Empty on SQLite. At its quota, 2 GiB by default, writes fail.",
              {"size": "fairfill_etcd_database_bytes"}, "bytes"),
    ],
}


def laid_out() -> list[Json]:
    """Left to right on Grafana's 24 columns. Every line of panels is full and of one height."""
    panels: list[Json] = []
    x = y = 0
    for title, members in ROWS.items():
        row: Json = {"type": "row", "title": title, "collapsed": False, "panels": [],
                     "gridPos": {"w": 24, "h": 1}}
        for each in [row, *members]:
            size = each["gridPos"]
            panels.append({"id": len(panels) + 1, **each, "gridPos": {"x": x, "y": y, **size}})
            x = (x + size["w"]) % 24
            y += size["h"] if x == 0 else 0
    return panels


def variable(label: str, series: str, **settings: Any) -> Json:
    return {"type": "query", "name": label, "label": label.title(), "datasource": SOURCE,
            "query": f"label_values({series}, {label})", "refresh": 2, "sort": 1, **settings}


ANY_OR_ALL = {"multi": True, "includeAll": True, "allValue": ".*",
              "current": {"text": "All", "value": "$__all"}}

DASHBOARD = {
    "uid": "fairfill", "title": "fairfill", "tags": ["fairfill"], "schemaVersion": 39,
    "description": "Whether the cluster is fair, what is wasted, and who is waiting.",
    "editable": True, "graphTooltip": 1, "refresh": "30s", "time": {"from": "now-1h", "to": "now"},
    "annotations": {"list": []},
    "templating": {"list": [
        {"type": "datasource", "name": "datasource", "label": "Data source", "query": "prometheus"},
        variable("namespace", "fairfill_ready"),
        variable("job", 'fairfill_ready{namespace="$namespace"}'),
        variable("instance", f"fairfill_ready{{{RELEASE}}}", **ANY_OR_ALL),
        variable("queue", f'fairfill_queue_tasks{{{RELEASE},instance=~"$instance"}}', **ANY_OR_ALL),
        variable("framework", f'fairfill_framework_tasks{{{RELEASE},instance=~"$instance"}}',
                 **ANY_OR_ALL),
        variable("resource", selector("fairfill_cluster_capacity")),
    ]},
    "panels": laid_out(),
}

if __name__ == "__main__":
    print(json.dumps(DASHBOARD, indent=1))
