"""Fits, their errors and warnings, batches and ranking."""
