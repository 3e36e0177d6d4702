"""The stages of the pipeline. Each is plain functions on polars frames; its `task` module wraps them for Prefect."""
