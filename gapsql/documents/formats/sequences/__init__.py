"""The formats that hold biological sequences."""
