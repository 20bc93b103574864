%YAML:1.0
---
progmatch_format_version: 2
normType: none
crossCheck: 0
preset: default
one_to_one: 1
num_candidates: 4
pairwise_weight: 1.
unmatched_cost: 1.
seed_ratio: 0.90000000000000002
max_seeds: none
num_neighbours: 4
admission_threshold: 9.
progressive: 1
max_iterations: 10
max_rounds: 3
plain_distances: 0
exhaustive: 1
num_threads: none
