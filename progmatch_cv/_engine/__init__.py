"""The matcher on checked arrays. Imports go one way: method, then search and geometry, then hardware."""
