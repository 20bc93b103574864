"""The parts of webcam.py. tracker.py is the one that uses the matcher."""
