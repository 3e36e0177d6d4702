"""Declustering and the analysis of extremes."""
