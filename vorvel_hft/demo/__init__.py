"""`vorvel demo`: a real venue, simulated members on real connections, and a live view of both."""
