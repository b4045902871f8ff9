"""What a run writes about itself: the per-frame log, and one HTML page that needs no other file and no network."""
