"""The admin socket of a running venue: its protocol, its server and its client."""
