"""Candidates as a table, a summary and a figure."""
