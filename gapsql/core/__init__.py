"""What all searches stand on. `model` says what a search is, and `running` turns its rows into Arrow tables."""
