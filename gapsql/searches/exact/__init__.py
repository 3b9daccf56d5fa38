"""The searches for exact copies in any text."""
