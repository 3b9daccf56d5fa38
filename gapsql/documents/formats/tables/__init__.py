"""The formats that hold records with columns."""
