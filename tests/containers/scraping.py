"""What the Prometheus of either Compose file must do."""

import re

from dashboard.slow.test_monitoring import ALERTS, Prometheus
from harness.waiting import wait_for


def assert_monitored(stack, instances):
    prometheus = Prometheus(stack.prometheus_address)
    wait_for(prometheus.has_scraped, "the first scrape")
    for query in [*(f'fairfill_ready{{instance="{name}:7451"}} == 1' for name in instances),
                  "fairfill_framework_tasks > 0"]:
        wait_for(lambda: prometheus.has_data(query), query)
    groups = prometheus.get("rules")["groups"]
    loaded = {rule["name"] for group in groups for rule in group["rules"]}
    assert loaded >= set(re.findall(r"alert: (\w+)", ALERTS.read_text())) > set()
