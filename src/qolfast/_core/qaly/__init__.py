"""Quality-adjusted life years: the discounted area under a utility curve."""
