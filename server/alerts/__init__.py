"""Sending the alerts of `[[alerts]]`."""
