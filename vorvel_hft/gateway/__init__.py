"""The part of the binary gateway that is off the hot path: listeners, logins and logouts."""
