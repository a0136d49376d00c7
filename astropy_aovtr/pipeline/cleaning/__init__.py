"""Outliers, trends and the model of the noise."""
