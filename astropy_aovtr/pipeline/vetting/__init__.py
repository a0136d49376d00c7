"""What a candidate is: its physical fit, its star, and the tests that it must pass."""
