"""The first stage: store each record's text, with its place in its file."""
