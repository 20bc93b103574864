"""The paper's steps, a file for each. algorithm.pyx puts them in order."""
