"""All that draws or formats: pages, charts, terminal tables and markdown."""
