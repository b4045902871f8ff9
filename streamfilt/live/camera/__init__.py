"""What the page can do with cameras alone: send its own, and choose among them."""
