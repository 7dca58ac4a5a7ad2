"""Joins the decisions of a pair to a real host: its folder, its processes and its sockets."""
