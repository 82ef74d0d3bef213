"""Before a study: which states and pairs to ask about, and how many people to ask."""
