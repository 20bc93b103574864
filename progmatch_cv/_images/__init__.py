"""Brings an image of any size and depth to what a detector takes. The command and `match_images` share it."""
