"""Waiting on a client's stream of reports."""


def next_report(client, kind, **fields):
    """The next report of this kind with these values. Those before it are passed over."""
    for report in client.reports(timeout_s=20):
        if isinstance(report, kind) and all(getattr(report, name) == fields[name] for name in fields):
            return report
    raise AssertionError(f"no {kind.__name__} with {fields} came")
