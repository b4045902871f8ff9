"""Sources and sinks that run on the clock: cameras, network streams and recordings."""
