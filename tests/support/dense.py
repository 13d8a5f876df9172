"""The papers' formulas, written out with dense NumPy matrices and nothing of harken's."""

import numpy as np
import scipy.fft
import scipy.linalg
import scipy.signal

ALPHA = {8000: 0.36, 16000: 0.46}


def lag_matrix(x, order):
    return scipy.linalg.toeplitz(np.r_[x, np.zeros(order)], np.r_[x[0], np.zeros(order)])


def minimise(y):
    a = np.r_[1, np.linalg.lstsq(y[:, 1:], -y[:, 0], rcond=None)[0]]
    return a, np.sum((y @ a) ** 2)


def energy_weights(x, order, window):
    weights = [np.sum(x[max(0, n - window) : n] ** 2) for n in range(len(x) + order)]
    return np.array(weights) + 1e-10 * np.sum(x**2)


def lpc(x, order):
    return minimise(lag_matrix(x, order))


def wlp(x, order, window):
    return minimise(np.sqrt(energy_weights(x, order, window))[:, None] * lag_matrix(x, order))


def swlp(x, order, window):
    w = energy_weights(x, order, window)
    b = np.diag(np.where(w[:-1] <= w[1:], np.sqrt(w[1:] / w[:-1]), 1), -1)
    columns = [np.sqrt(w) * np.r_[x, np.zeros(order)]]
    for _ in range(order):
        columns.append(b @ columns[-1])
    return minimise(np.stack(columns, 1))


def mvdr_of(r, radians):
    v = np.exp(1j * np.outer(np.arange(len(r)), radians))
    return 1 / np.sum(v.conj() * np.linalg.solve(scipy.linalg.toeplitz(r), v), 0).real


def mvdr(x, order, n_fft):
    y = lag_matrix(x, order)
    return mvdr_of(y.T @ y[:, 0], 2 * np.pi * np.fft.rfftfreq(n_fft))


def all_pole(a, n_fft):
    magnitude = np.abs(np.fft.rfft(a, n_fft))
    return 1 / np.maximum(magnitude, magnitude.max() * 1e-4) ** 2


def envelope(name, x, n_fft):
    if name in ("mfcc", "logmel"):
        return np.abs(np.fft.rfft(x, n_fft)) ** 2
    if name == "mvdr":
        return mvdr(x, 60, n_fft)
    if name == "lp":
        a, error = lpc(x, 20)
        return error * all_pole(a, n_fft)
    shape = all_pole({"wlp": wlp, "swlp": swlp}[name](x, 20, 16)[0], n_fft)
    return shape / shape.mean() * np.sum(x**2)


def mel_filters(bands, rate, hertz):
    mels = np.linspace(*(2595 * np.log10(1 + np.array([20, rate / 2]) / 700)), bands + 2)
    edges = 700 * (10 ** (mels / 2595) - 1)
    return np.stack([np.interp(hertz, edges[i : i + 3], [0, 1, 0]) for i in range(bands)], 1)


def slopes(c):
    c = np.pad(c, ((2, 2), (0, 0)), "edge")
    return (c[3:-1] - c[1:-3] + 2 * (c[4:] - c[:-4])) / 10


def windowed_frames(wave, rate, preemphasis=0.97):
    size, hop = rate // 40, rate // 100
    frames = np.stack([wave[i : i + size] for i in range(0, len(wave) - size + 1, hop)])
    emphasised = frames - preemphasis * np.c_[frames[:, 0], frames[:, :-1]]
    return emphasised * scipy.signal.windows.hamming(size)


def with_dynamics(c):
    c = c * (1 + 11 * np.sin(np.pi * np.arange(13) / 22))
    return np.hstack([c, slopes(c), slopes(slopes(c))])


def all_pass_lag(radians, alpha):
    z = np.exp(-1j * radians)
    return -np.unwrap(np.angle((z - alpha) / (1 - alpha * z)))


def warped_mvdr_bands(x, rate, n_fft):
    """The frame's exact spectrum at even steps of the warped axis, and MVDR on that."""
    alpha, even = ALPHA[rate], np.linspace(0, np.pi, 2049)
    _, spectrum = scipy.signal.freqz(x, worN=all_pass_lag(even, -alpha))
    radians = np.linspace(0, np.pi, n_fft // 2 + 1)
    shape = mvdr_of(np.fft.irfft(np.abs(spectrum) ** 2)[:61], radians)
    magnitude = np.sqrt(shape / shape.max()) * np.abs(np.fft.rfft(x, n_fft)).max()
    edges = np.linspace(all_pass_lag(np.array([40 * np.pi / rate]), alpha)[0], np.pi, 28)
    return np.array(
        [magnitude @ np.interp(radians, edges[i : i + 3], [0, 1, 0]) for i in range(26)]
    )


def model_cepstra(r, mvdr):
    """By numerical integration of the log envelope."""
    if mvdr:
        return np.fft.irfft(np.log(mvdr_of(r, np.linspace(0, np.pi, 129))))[:13]
    a = np.r_[1, scipy.linalg.solve_toeplitz(r[:-1], -r[1:])]
    return np.fft.irfft(np.log(a @ r / np.abs(np.fft.rfft(a, 1 << 14)) ** 2))[:13]


def plp_filters(rate, hertz):
    centres = np.linspace(0, 6 * np.arcsinh(rate / 1200), 21)[1:-1]
    d = centres - 6 * np.arcsinh(hertz / 600)[:, None]
    masking = np.select(
        [d < -1.3, d <= -0.5, d < 0.5, d <= 2.5], [0, 10 ** (2.5 * (d + 0.5)), 1, 10 ** (0.5 - d)]
    )
    w = 2 * np.pi * 600 * np.sinh(centres / 6)
    return masking * (w**2 + 56.8e6) * w**4 / ((w**2 + 6.3e6) ** 2 * (w**2 + 0.38e9))


def perceptual_cepstra(name, x, rate, n_fft):
    power, hertz = np.abs(np.fft.rfft(x, n_fft)) ** 2, np.fft.rfftfreq(n_fft, 1 / rate)
    if name == "lpcc":
        return model_cepstra(np.correlate(x, x, "full")[len(x) - 1 :][:21], mvdr=False)
    if name == "pmvdr":
        radians = np.linspace(0, np.pi, len(power))
        warped = np.interp(all_pass_lag(radians, -ALPHA[rate]), radians, power)
        return model_cepstra(np.fft.irfft(warped)[:25], mvdr=True)
    if name == "pmcc":
        bands = np.pad(power @ mel_filters(33, rate, hertz), 1, "edge")
        return model_cepstra(np.fft.irfft(bands)[:25], mvdr=True)
    loudness = np.pad(power @ plp_filters(rate, hertz), 1, "edge") ** (1 / 3)
    return model_cepstra(np.fft.irfft(loudness)[:13], mvdr=False)


def features(name, wave, rate):
    """A front-end at its defaults, before normalisation."""
    n_fft = 512 * rate // 16000
    if name in ("lpcc", "plp", "pmcc", "pmvdr"):
        frames = windowed_frames(wave, rate, 0 if name == "plp" else 0.97)
        return with_dynamics(np.stack([perceptual_cepstra(name, x, rate, n_fft) for x in frames]))
    if name == "warped_mvdr":
        bands = np.stack([warped_mvdr_bands(x, rate, n_fft) for x in windowed_frames(wave, rate)])
        return with_dynamics(scipy.fft.dct(np.log(bands**2), norm="ortho")[:, :13])
    power = np.stack([envelope(name, x, n_fft) for x in windowed_frames(wave, rate)])
    filters = mel_filters(40 if name == "logmel" else 26, rate, np.fft.rfftfreq(n_fft, 1 / rate))
    bands = np.sqrt(power) @ filters
    logs = np.log(np.maximum(bands, bands.max() * 1e-4) ** 2)
    return logs if name == "logmel" else with_dynamics(scipy.fft.dct(logs, norm="ortho")[:, :13])
