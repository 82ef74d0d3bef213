"""What the machine provides: threads, memory, files written whole, and optional packages."""
