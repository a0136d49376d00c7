"""What is found, and how often it is noise."""
