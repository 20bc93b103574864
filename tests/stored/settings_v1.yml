%YAML:1.0
---
progmatch_format_version: 1
normType: 2
crossCheck: 1
preset: paper
one_to_one: 1
num_candidates: 15
pairwise_weight: 0.10000000000000001
unmatched_cost: 0.5
seed_ratio: 0.79999999999999993
max_seeds: none
num_neighbours: 5
admission_threshold: 80.
progressive: 1
max_iterations: 100
max_rounds: 3
plain_distances: 0
num_threads: none
