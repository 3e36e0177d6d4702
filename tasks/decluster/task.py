"""Declustering as a Prefect task."""

from ..caching import quick_task
from .maxima import stored_maxima

decluster_task = quick_task("decluster", "decluster {series}")(stored_maxima)
