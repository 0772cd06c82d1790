"""The service's counters and gauges, in Prometheus's text format."""

from __future__ import annotations

from collections.abc import Mapping


def prometheus_text(values: Mapping[str, float]) -> str:
    return "".join(
        f"# TYPE switchfleet_{name} {'counter' if name.endswith('_total') else 'gauge'}\n"
        f"switchfleet_{name} {float(value)}\n"
        for name, value in values.items()
    )
