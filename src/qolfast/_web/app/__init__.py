"""``qolfast app``: pages that turn pickers into options, and show what the library says."""
