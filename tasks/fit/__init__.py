"""Refitting, from where each chain stood the evening before."""
