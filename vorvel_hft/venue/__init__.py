"""The configuration of a venue, and the processes that join its parts.

The file     settings, config, config_checks, config_reference, shard_room, passwords, init
The folders  data_folder, registry, clock, resharding, endpoints, run_folder, and host for the shared memory
Reading them history for past events, books for supervision's database
Supervisor   supervisor, plan, listeners, cores, stop_request; launch runs one from Python
Processes    crew says which there are, workers waits on them, process and kept_service are one each; attach
The desk     clerk, live_world, control_channel to the shards; live_gateways, seating_line, listings
A child      child, then worker with shards, fix_port and chores, or service_context with one of services/
Other hosts  remote/ for gateway hosts, pairing/ for the standby
"""
