"""A trial's QALYs: its follow-up, the handling of what is missing, and the comparison of arms."""
