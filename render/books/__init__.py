"""A book in sentences, on a terminal, in the Prefect UI and in the report."""
