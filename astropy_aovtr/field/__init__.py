"""Many stars on shared times."""
