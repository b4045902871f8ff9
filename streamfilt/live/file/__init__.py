"""What the page can do with a file alone: pause, seek, exact stills, and the spans of a whole run."""
