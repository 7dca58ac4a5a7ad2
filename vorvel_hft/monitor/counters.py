"""Where a metric lies in an agent's array of counters, for the agents that are written in Python."""

from functools import cache

from vorvel_hft.monitor.catalogue import METRICS, Labels, slots
from vorvel_hft.wire import internal, messages


def schema_labels() -> Labels:
    """The values of each enum that the catalogue uses, in the order of their slots."""
    enums = vars(internal) | vars(messages)
    used = {metric.values for metric in METRICS} & enums.keys()
    return {name: [str(choice) for choice in enums[name]] for name in used}


@cache
def slot_of(name: str, label_value: str = "") -> int:
    labels = schema_labels()
    metric, first = next((metric, first) for metric, first in slots(labels) if metric.name == name)
    return first + metric.width * list(metric.label_values(labels)).index(label_value)
