"""The way from the operator to a running venue: the admin socket, its client, and their words."""
