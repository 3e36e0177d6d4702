"""Fitting as a Prefect task."""

from ..caching import computing_task
from .fitting import fit_jobs

fit_task = computing_task("fit", "fit {series}")(fit_jobs)
