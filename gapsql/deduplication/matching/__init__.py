"""The second stage: find the equal windows and the equal records."""
