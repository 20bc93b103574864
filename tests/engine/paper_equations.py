"""The paper in plain NumPy, with no thought of speed. None is the unmatched label."""

import numpy as np
from numpy.linalg import inv, norm


def patch_transform(frame):
    """T: from the unit patch to the keypoint's."""
    if frame.shape == (2, 3):
        return np.vstack([frame, [0, 0, 1]])
    x, y, size, degrees = frame
    cosine, sine = size * np.cos(np.radians(degrees)), size * np.sin(np.radians(degrees))
    return np.array([[cosine, -sine, x], [sine, cosine, y], [0, 0, 1]])


def tau(other, given):
    (s, t), (other_s, other_t) = given, other
    return norm(t @ inv(s) @ other_s[:, 2] - other_t[:, 2]) ** 2


def transfer_error(c, d):
    return tau(d, c) + tau(c, d) + tau(d[::-1], c[::-1]) + tau(c[::-1], d[::-1])


def min_sum(unary, tables, iterations=60):
    """Beliefs, from synchronous message passing. `tables[i, j]` has a row for each label of i."""
    tables = tables | {(j, i): table.T for (i, j), table in tables.items()}
    messages = {(i, j): np.zeros(len(unary[j])) for i, j in tables}
    for _ in range(iterations):
        beliefs = {i: costs.copy() for i, costs in unary.items()}
        for (_, j), message in messages.items():
            beliefs[j] += message
        messages = {
            (i, j): ((beliefs[i] - messages[j, i])[:, None] + tables[i, j]).min(axis=0) for i, j in tables
        }
        messages = {edge: message - message.min() for edge, message in messages.items()}
    return beliefs


class Paper:
    def __init__(self, frames1, des1, frames2, des2, options):
        self.options = options
        self.query, self.train = ([patch_transform(f) for f in frames] for frames in (frames1, frames2))
        unit1, unit2 = (d / norm(d, axis=1, keepdims=True) for d in (des1.astype(float), des2.astype(float)))
        self.distance = norm(unit1[:, None] - unit2, axis=2)
        self.candidates = np.argsort(self.distance, axis=1)[:, : options.num_candidates].tolist()
        self.matches, self.rounds, self.margins = {}, {}, {}

    def pairwise(self, s, t, other_s, other_t):
        if t is None or other_t is None:
            return 0
        return transfer_error((self.query[s], self.train[t]), (self.query[other_s], self.train[other_t]))

    def nearest(self, s, among):
        others = sorted(
            set(among) - {s}, key=lambda other: norm(self.query[other][:, 2] - self.query[s][:, 2])
        )
        return others[: self.options.num_neighbours]

    def solve(self, offered, round_number):
        """One field. The matches so far are nodes with a single label."""
        labels = {s: [t] for s, t in self.matches.items()} | {s: [*ts, None] for s, ts in offered.items()}
        alpha, weight = self.options.unmatched_cost, self.options.pairwise_weight
        unary = {
            s: np.array([alpha if t is None else self.distance[s, t] for t in ts]) for s, ts in labels.items()
        }
        edges = {(min(s, n), max(s, n)) for s in offered for n in self.nearest(s, labels)}
        tables = {
            (i, j): weight * np.array([[self.pairwise(i, a, j, b) for b in labels[j]] for a in labels[i]])
            for i, j in edges
        }
        beliefs = min_sum(unary, tables)
        for s in offered:
            if (t := labels[s][beliefs[s].argmin()]) is not None:
                self.matches[s], self.rounds[s], self.margins[s] = (
                    t,
                    round_number,
                    beliefs[s][-1] - beliefs[s].min(),
                )

    def run(self):
        options, everyone = self.options, range(len(self.query))
        if not options.progressive:
            self.solve({s: self.candidates[s] for s in everyone}, 0)
            return self
        best, second = np.sort(self.distance, axis=1)[:, :2].T
        seeds = [s for s in np.argsort(best) if best[s] < options.seed_ratio * second[s]][: options.max_seeds]
        self.solve({s: self.candidates[s] for s in seeds}, 0)
        round_number = 0
        while round_number in self.rounds.values():
            round_number += 1
            offered = {s: self.admitted(s) for s in everyone if s not in self.matches}
            self.solve({s: ts for s, ts in offered.items() if ts}, round_number)
        return self

    def admitted(self, s):
        near, threshold = self.nearest(s, self.matches), self.options.admission_threshold
        return [
            t
            for t in self.candidates[s]
            if min(self.pairwise(s, t, n, self.matches[n]) for n in near) < threshold
        ]
