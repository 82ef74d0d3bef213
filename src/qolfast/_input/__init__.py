"""The one reader: which columns hold the answers, what a cell means, and what looks wrong."""
