"""``qolfast report``: a trial's tables and plots as one self-contained page."""
