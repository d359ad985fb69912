"""Hammer tests on a structure whose modes are known, and files for the desk commands."""

import numpy as np


def hammer_test(
    modes, *, blows=None, rate_hz=5000, length_s=5.0, pulse_s=0.002, noise=0.0, power=2, seed=0
):
    """Times, force and response. Modes are (Hz, damping ratio, gain) and blows (s, height).

    `power` is 0 for displacement and 2 for acceleration. Noise is a share of the response's peak.
    """
    random = np.random.default_rng(seed)
    time_s = np.arange(round(length_s * rate_hz)) / rate_hz
    force = np.zeros_like(time_s)
    for at_s, height in blows or [(0.1 + n, 100 - 7 * n) for n in range(5)]:
        force += height * np.sin(np.pi * np.clip((time_s - at_s) / pulse_s, 0, 1))
    count = 4 * len(time_s)
    s = 2j * np.pi * np.fft.rfftfreq(count, 1 / rate_hz)
    ratio = sum(
        gain * s**power / (s**2 + 4 * np.pi * hz * zeta * s + (2 * np.pi * hz) ** 2)
        for hz, zeta, gain in modes
    )
    response = np.fft.irfft(np.fft.rfft(force, count) * ratio)[: len(time_s)]
    response += noise * np.abs(response).max() * random.standard_normal(len(time_s))
    force += min(noise, 0.01) * 100 * random.standard_normal(len(time_s))
    return time_s, force, response


def save_columns(path, columns, header="time_s,force,response"):
    np.savetxt(path, np.column_stack(columns), "%.8g", ",", header=header, comments="")
    return path


def save_recording(path, block):
    columns = (block.time_s, *block.probes, block.tach_level)
    return save_columns(path, columns, "time_s,y_mm,z_mm,tach_v")
