"""Elements that read the live DFT. Integers only, and no allocation."""
