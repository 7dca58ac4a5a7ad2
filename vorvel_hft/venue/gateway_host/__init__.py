"""Gateways on another host than the shards."""
