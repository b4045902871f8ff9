"""What tests stand on: clips, senders, receivers and a browser."""
