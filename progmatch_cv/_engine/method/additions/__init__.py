"""What the default preset adds to the paper. `steps.pyx` gives the order."""
