"""Scripts that run through the real engine on a simulated clock."""
