"""Text as the integers that the engine compares, and the way back to positions in the text."""
