"""The papers' main tables, recomputed. Each module's `sheets(folder)` puts our figures beside the printed ones."""
