"""Where the light that dims is: from pixels, from centroids, or in the background."""
