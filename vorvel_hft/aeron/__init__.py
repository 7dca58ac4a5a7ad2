"""Aeron between hosts."""
