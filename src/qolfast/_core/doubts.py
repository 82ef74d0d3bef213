"""The words that mark a saved caution as one to repeat whenever its set is drawn from."""

TOO_NARROW = "intervals and draws are likely to be too narrow"
UNRELIABLE = "draws are unreliable"
