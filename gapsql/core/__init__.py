"""What a search is, and how any one is run. `search` has the record, and `running` turns its rows into Arrow tables."""
