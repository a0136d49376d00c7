"""From saved records to tests across stars, a ranked table and an index page."""
