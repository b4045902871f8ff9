"""`streamfilt live`: a chain that can be changed while it runs, and the page that changes it."""
