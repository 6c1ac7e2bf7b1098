"""Errors, progress, files and array types that every layer shares."""
