"""A running venue: its folders, its configuration and the processes that join its parts.

Each folder uses only those before it: folders, config, ipc, children, supervisor, then paired and
gateway_host. run.py chooses the kind of host, and launch.py runs one from Python.
"""
