"""Starting, finding and guarding Prefect's server; schedules; recovery."""
