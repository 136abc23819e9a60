import numpy as np
from pytest import approx

from transforms.statistics.diagnosis.candidates import Weighing
from transforms.statistics.diagnosis.regression import Columns, fit_in_batches

RNG = np.random.default_rng(4)
BATCH = np.repeat(np.arange(12), RNG.integers(3, 20, 12))
X = RNG.normal(size=len(BATCH))
Y = 1 + 2 * X + RNG.normal(size=12)[BATCH] + RNG.normal(size=len(BATCH))


def test_sums_without_batch_chance_are_those_of_generalised_least_squares():
    misses, sizes = Y - 1 - 2 * X, np.bincount(BATCH)
    means = np.bincount(BATCH, misses) / sizes
    within = np.sum((misses - means[BATCH]) ** 2) / (len(Y) - 12)
    between = means.var() - within * np.mean(1 / sizes)
    covariance = np.eye(len(Y)) + between / within * (BATCH[:, None] == BATCH)
    table = np.column_stack([np.ones(len(Y)), X, Y])
    assert Columns(BATCH, X, Y).without_batch_chance(misses) == approx(table.T @ np.linalg.solve(covariance, table))


def test_with_batches_of_one_the_fit_and_its_gain_are_the_textbook_ones():
    alone = np.arange(len(Y))
    (slope, intercept), covariance = np.polyfit(X, Y, 1, cov=True)
    fit = fit_in_batches(Y, alone, X)
    assert fit.effects == approx([intercept, slope]) and fit.errors[1] == approx(np.sqrt(covariance[0, 0]))
    weighing = Weighing(Y, alone, ())
    assert weighing.gains([X]) == approx([slope**2 * np.sum((X - X.mean()) ** 2)])
    assert weighing.knowing(X, X).gains([X]) == approx([0], abs=1e-6)
