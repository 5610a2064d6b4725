"""Least relative entropy under linear conditions, by Newton's method on the dual, which has one unknown a condition."""

import numpy as np

from pricing.arrays import FloatArray

_MAX_STEPS = 80
_MAX_HALVINGS = 50
_SETTLED = 1e-11  # of a condition


def tilt(log_prior: FloatArray, payoffs: FloatArray, half_widths: FloatArray, softness: FloatArray) -> FloatArray:
    """The logs of the weights that minimise their entropy relative to the prior plus, for each column of the
    (scenarios, conditions) `payoffs`, (its mean's size less its half width)+ squared, over twice its softness."""
    multipliers = np.zeros(payoffs.shape[1])

    def dual(trial: FloatArray) -> tuple[float, FloatArray]:
        logs = log_prior - payoffs @ trial
        peak = logs.max()
        total = peak + np.log(np.exp(logs - peak).sum())
        return float(total + 0.5 * softness @ trial**2 + half_widths @ np.abs(trial)), logs - total

    value, logs = dual(multipliers)
    for _ in range(_MAX_STEPS):
        weights = np.exp(logs)
        means = weights @ payoffs
        # A bid and an ask put a kink at a multiplier of zero, so each step keeps to one side of it.
        sides = np.where(multipliers != 0.0, np.sign(multipliers), np.sign(means))
        free = (multipliers != 0.0) | (np.abs(means) > half_widths)
        gradient = np.where(free, softness * multipliers + half_widths * sides - means, 0.0)
        if np.abs(gradient).max() < _SETTLED:
            break
        centred = (payoffs - means)[:, free] * np.sqrt(weights)[:, None]
        step = np.zeros(free.size)
        curvature = centred.T @ centred + np.diag(softness[free])
        step[free] = -np.linalg.solve(curvature + 1e-15 * np.diag(curvature.diagonal()), gradient[free])
        for _ in range(_MAX_HALVINGS):
            trial = multipliers + step
            trial[(half_widths > 0.0) & (trial * sides < 0.0)] = 0.0
            reached, trial_logs = dual(trial)
            if reached <= value + 1e-4 * gradient @ (trial - multipliers) + 1e-14 * (1.0 + abs(value)):
                break
            step *= 0.5
        else:
            break
        multipliers, value, logs = trial, reached, trial_logs
    return logs
