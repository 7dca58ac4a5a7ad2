"""The compiled duty cycles, and the rings and logs between them."""
