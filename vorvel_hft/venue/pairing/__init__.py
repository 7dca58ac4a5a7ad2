"""Joins the decisions of `vorvel_hft.standby` to a real host: its folder, its processes and its sockets."""
