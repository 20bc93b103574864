"""Fits a small network of the form that regions/decision.pyx evaluates."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

OUTPUTS = 2
OUTPUT_NAMES = "to_real", "to_right"
# These keep the weights small, so that the fit carries over to other scenes.
HIDDEN_DECAY, DIRECT_DECAY = 1e-5, 1e-5
ITERATIONS = 300
DIGITS = 3

Coefficients = dict[str, list[float]]


@dataclass(frozen=True)
class Samples:
    names: list[str]
    inputs: np.ndarray  # (N, names)
    targets: np.ndarray  # (N, OUTPUTS), from 0 to 1
    weights: np.ndarray  # (N, OUTPUTS)


def predict(coefficients: Coefficients, names: list[str], inputs: np.ndarray) -> np.ndarray:
    """The log odds, (N, OUTPUTS)."""
    zeros = [0.0] * len(coefficients["bias"])
    sums = inputs @ np.float32([coefficients.get(name, zeros) for name in names]) + coefficients["bias"]
    hidden = sums[:, OUTPUTS:] / (1 + abs(sums[:, OUTPUTS:]))
    return sums[:, :OUTPUTS] + hidden @ np.transpose([coefficients[name] for name in OUTPUT_NAMES])


def fit(samples: Samples, hidden: int, signs: dict[str, int]) -> Coefficients:
    """Logistic regression with hidden units. An input with a sign moves the odds only that way."""
    count, width = len(samples.names), OUTPUTS + hidden
    weights = np.float32(samples.weights / np.maximum(samples.weights.sum(axis=0), 1e-9))
    mean, spread = samples.inputs.mean(axis=0), samples.inputs.std(axis=0) + 0.05
    inputs = np.float32(np.c_[(samples.inputs - mean) / spread, np.ones(len(weights))])
    targets, split = np.float32(samples.targets), (count + 1) * width
    decay = np.r_[np.tile([DIRECT_DECAY] * OUTPUTS + [HIDDEN_DECAY] * hidden, count), np.zeros(width)]
    decay = np.r_[decay, np.full(hidden * OUTPUTS, HIDDEN_DECAY)]

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        first, second = (
            np.float32(flat[:split].reshape(-1, width)),
            np.float32(flat[split:].reshape(-1, OUTPUTS)),
        )
        sums = inputs @ first
        damping = 1 / (1 + abs(sums[:, OUTPUTS:]))
        units = sums[:, OUTPUTS:] * damping
        odds = sums[:, :OUTPUTS] + units @ second
        losses = np.maximum(odds, 0) + np.log1p(np.exp(-abs(odds))) - targets * odds
        slope = weights * (expit(odds) - targets)
        sums[:, :OUTPUTS], sums[:, OUTPUTS:] = slope, slope @ second.T * damping * damping
        gradient = np.r_[(inputs.T @ sums).ravel(), (units.T @ slope).ravel()]
        return np.sum(weights * losses, dtype=float) + decay @ flat**2, gradient + 2 * decay * flat

    sign = np.r_[np.repeat([signs.get(name, 0) for name in samples.names], width), np.zeros(width)]
    sign = np.r_[sign, np.ones(hidden * OUTPUTS)]
    start = np.random.default_rng(0).normal(0, 0.2, len(sign))
    bounds = [(0 if way > 0 else None, 0 if way < 0 else None) for way in sign]
    start = np.where(sign, sign * abs(start), start)
    flat = minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": ITERATIONS}
    ).x
    first, second = flat[:split].reshape(-1, width), flat[split:].reshape(-1, OUTPUTS)
    plain = np.round(first[:-1] / spread[:, None], DIGITS)
    rows = {"bias": first[-1] - mean @ plain, **dict(zip(samples.names, plain, strict=True))}
    rows |= dict(zip(OUTPUT_NAMES, second.T, strict=True))
    return {name: (np.round(np.float64(row), DIGITS) + 0.0).tolist() for name, row in rows.items()}
