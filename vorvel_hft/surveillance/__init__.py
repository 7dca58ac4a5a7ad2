"""Obligations and alerts, from the event logs."""
