"""Where input files lie. `found` and `survey` record what the user's paths led to."""
