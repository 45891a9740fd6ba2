"""These tests start the service as the end-to-end tests do. scripts/test-monitoring runs slow/."""

pytest_plugins = ["e2e.conftest"]
