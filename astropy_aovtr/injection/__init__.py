"""What a search could have missed: planets put into a light curve, and searched for."""
