"""How long jobs wait on real logs. Simulated times do not depend on the machine."""

import pytest

from harness.real_logs import KTH_LOG, easy_on_kth


def test_the_yardstick_gives_the_published_figure(real_data):
    slowdown = easy_on_kth(real_data(KTH_LOG))["bounded_slowdown"]["mean"]
    assert slowdown == pytest.approx(92.6, rel=0.01)
