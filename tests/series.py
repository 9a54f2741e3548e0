"""Independent time series, in which any module is false, and series with planted modules."""

import numpy as np
from scipy import signal


def autoregressive(rng, samples, variables, rho):
    shocks = rng.normal(size=(samples, variables))
    shocks[0] /= (1 - rho**2) ** 0.5
    return signal.lfilter([(1 - rho**2) ** 0.5], [1, -rho], shocks, axis=0)


def band_passed(rng, samples, variables):
    """0.01 to 0.1 Hz, at a frame every 2 s."""
    band = signal.butter(2, [0.04, 0.4], "bandpass", output="sos")
    X = signal.sosfiltfilt(band, rng.normal(size=(samples + 200, variables)), axis=0)[100:-100]
    return X / X.std(axis=0)


def quarter_slow(rng, samples, variables):
    X = rng.normal(size=(samples, variables))
    X[:, ::4] = autoregressive(rng, samples, X[:, ::4].shape[1], 0.98)
    return X


def transients(rng, samples, variables):
    """Rare spikes that decay, under measurement noise, as in calcium imaging."""
    spikes = (rng.random((samples, variables)) < 0.01) * rng.exponential(size=(samples, variables))
    return signal.lfilter([1], [1, -0.9], spikes, axis=0) + 0.05 * rng.normal(size=spikes.shape)


def shifted(rng, X):
    """Real series, each shifted circularly by itself."""
    return np.column_stack([np.roll(each, rng.integers(len(X))) for each in np.asarray(X).T])


NULLS = {
    "white noise": lambda rng: rng.normal(size=(200, 200)),
    "AR(1) 0.5": lambda rng: autoregressive(rng, 200, 200, 0.5),
    "AR(1) 0.9": lambda rng: autoregressive(rng, 200, 200, 0.9),
    "AR(1) 0.98": lambda rng: autoregressive(rng, 200, 200, 0.98),
    "random walks": lambda rng: rng.normal(size=(200, 200)).cumsum(axis=0) / 10,
    "band-passed": lambda rng: band_passed(rng, 300, 200),
    "a quarter slow": lambda rng: quarter_slow(rng, 300, 200),
    "transients": lambda rng: transients(rng, 1000, 150),
    "12 points": lambda rng: autoregressive(rng, 12, 2000, 0.7),
    "24 points": lambda rng: autoregressive(rng, 24, 2000, 0.8),
    "48 points": lambda rng: autoregressive(rng, 48, 2000, 0.9),
}


def with_modules(kind, rng, loading=0.8):
    """Three modules of 15, whose factors are series of the same kind; and their labels."""
    X, factors = NULLS[kind](rng), NULLS[kind](rng)[:, :3]
    X, factors = X / X.std(axis=0), factors / factors.std(axis=0)
    truth = np.full(X.shape[1], -1)
    truth[:45] = np.arange(3).repeat(15)
    X[:, :45] = loading * factors[:, truth[:45]] + (1 - loading**2) ** 0.5 * X[:, :45]
    return X, truth
