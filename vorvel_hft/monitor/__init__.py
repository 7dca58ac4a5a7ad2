"""Metrics: the catalogue, and the exporter that serves them."""
