"""Query results, exports and the report. In all of them, users' text stays text."""
