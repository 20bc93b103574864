"""Fits the models that regions/decision.pyx evaluates: logistic regressions, with or without hidden units."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

DECAY = 1e-5  # It keeps the weights small, so that the fit carries over to other scenes.
ITERATIONS = 400
DIGITS = 3

#: By input, and for "bias": the weight on the odds, and then on each hidden unit.
#: "output" has the hidden units' own.
Coefficients = dict[str, list[float]]


@dataclass(frozen=True)
class Samples:
    inputs: dict[str, np.ndarray]
    targets: np.ndarray  # from 0 to 1
    weights: np.ndarray


def predict(coefficients: Coefficients, inputs: dict[str, np.ndarray]) -> np.ndarray:
    """The log odds."""
    names = [name for name in coefficients if name not in ("bias", "output")]
    sums = np.transpose([inputs[name] for name in names]) @ np.float32([coefficients[name] for name in names])
    sums += coefficients["bias"]
    return sums[:, 0] + sums[:, 1:] / (1 + abs(sums[:, 1:])) @ np.float32(coefficients["output"])


def fit(samples: Samples, signs: dict[str, int], hidden: int = 0, seed: int | list[int] = 0) -> Coefficients:
    """An input with a sign moves the odds only that way. The seed matters only to hidden units."""
    names, width, rows = list(samples.inputs), 1 + hidden, samples.weights > 0
    given = np.transpose([samples.inputs[name][rows] for name in names])
    targets, weights = (
        np.float32(samples.targets[rows]),
        np.float32(samples.weights[rows] / samples.weights.sum()),
    )
    if broken := [name for name, column in zip(names, given.T, strict=True) if not np.isfinite(column).all()]:
        raise ValueError(f"the engine gave inputs that are not finite: {', '.join(broken)}")
    mean, spread = given.mean(axis=0), given.std(axis=0) + 0.05
    inputs, split = np.float32(np.c_[(given - mean) / spread, np.ones(len(given))]), (len(names) + 1) * width
    decay = DECAY * np.r_[np.ones(split - width), np.zeros(width), np.ones(hidden)]

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        sums, output = inputs @ np.float32(flat[:split].reshape(-1, width)), np.float32(flat[split:])
        damping = 1 / (1 + abs(sums[:, 1:]))
        units = sums[:, 1:] * damping
        odds = sums[:, 0] + units @ output
        losses = np.maximum(odds, 0) + np.log1p(np.exp(-abs(odds))) - targets * odds
        slope = weights * (expit(odds) - targets)
        sums[:, 0], sums[:, 1:] = slope, np.outer(slope, output) * damping * damping
        gradient = np.r_[(inputs.T @ sums).ravel(), slope @ units]
        return np.sum(weights * losses, dtype=float) + decay @ flat**2, gradient + 2 * decay * flat

    sign = np.r_[np.repeat([signs.get(name, 0) for name in names], width), np.zeros(width), np.ones(hidden)]
    start = np.random.default_rng(seed).normal(0, 0.2 * (hidden > 0), len(sign))
    # A hidden unit whose output starts near 0 never gets a gradient.
    start = np.r_[np.where(sign, sign * abs(start), start)[:split], np.ones(hidden)]
    bounds = [(0 if way > 0 else None, 0 if way < 0 else None) for way in sign]
    flat = minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": ITERATIONS}
    ).x
    first = flat[:split].reshape(-1, width)
    plain = np.round(first[:-1] / spread[:, None], DIGITS)
    return rounded(
        {"bias": first[-1] - mean @ plain, **dict(zip(names, plain, strict=True)), "output": flat[split:]}
    )


def averaged(members: list[Coefficients]) -> Coefficients:
    """One network whose odds are the mean of theirs. It has the hidden units of all."""
    rows = {}
    for name in members[0]:
        table = np.array([member[name] for member in members])
        rows[name] = (
            table.ravel() / len(members)
            if name == "output"
            else np.r_[table[:, 0].mean(), table[:, 1:].ravel()]
        )
    return rounded(rows)


def rounded(rows: dict[str, np.ndarray]) -> Coefficients:
    return {name: (np.round(np.float64(row), DIGITS) + 0.0).tolist() for name, row in rows.items()}
