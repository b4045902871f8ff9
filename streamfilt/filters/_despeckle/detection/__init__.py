"""Whether a frame holds impulses, of which kind, and how many."""
