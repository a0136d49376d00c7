"""The periodogram's internals: from arguments to plain arrays, and back to quantities."""
