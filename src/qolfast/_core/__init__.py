"""Value sets and what is computed with them: scores, QALYs, draws and distributions."""
