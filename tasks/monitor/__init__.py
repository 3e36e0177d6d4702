"""Watching over runs: how they ended, what is stale, and what deserves an event. None of it needs Prefect."""
