"""What the processes of one host share: memory, listeners and the control channel."""
