"""A pandera schema for each table of the store, one module for each stage."""
