"""What Python users call: `find`, `recipe`, `dedup`, `load`, `connect`, `register`, and the searches as functions."""
