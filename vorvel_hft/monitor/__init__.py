"""What an SRE watches a venue by: metrics, health checks, the log, notices to systemd, and the doctor."""
