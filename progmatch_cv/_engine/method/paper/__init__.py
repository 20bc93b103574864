"""The method as the paper has it. `steps.pyx` gives the order. Nothing here imports from `additions`."""
