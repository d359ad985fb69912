"""Rigs worked out from the steady-state formulas, window by window.

They share no code with the simulated rigs or with the fit, and differ from both on purpose: the
unbalance and the damping differ by plane, the probes' gains are unequal, the wander is a sum of
sines, and the ramp, the starting speed and the noise vary.
"""

from dataclasses import dataclass, replace

import numpy as np

from whirlguard.measure.window import Window

WINDOW_S = 0.25


@dataclass(frozen=True)
class FormulaRig:
    critical_rpm: float = 5000.0
    damping: float = 0.03
    eccentricity_mm: complex = 0.2j
    runout_mm: complex = 0.06 - 0.04j
    bow_mm: complex = 0j
    split: float = 0.0
    plane_rad: float = 0.0
    stiff_plane_gain: float = 1.0
    other_modes: tuple = ()
    """Each is (speed over the critical speed, damping, eccentricity)."""
    delay_s: float = 0.0
    z_gain: float = 1.0
    noise_mm: float = 0.0002
    wander_mm: float = 0.001
    seed: int = 0

    def vectors(self, speed_rpm):
        """By axis and speed, without noise."""
        speed_rpm = np.atleast_1d(speed_rpm)
        circle = np.array([[1], [-1j]])
        total = circle * np.full(len(speed_rpm), self.runout_mm)
        planes = [
            (self.plane_rad, 1, 1),
            (self.plane_rad + np.pi / 2, 1 + self.split, self.stiff_plane_gain),
        ]
        for angle, ratio, gain in planes:
            eta = speed_rpm / (self.critical_rpm * ratio)
            force = gain * self.eccentricity_mm * eta**2 + self.bow_mm
            along = force * np.exp(-1j * angle) / (1 - eta**2 + 2j * self.damping * eta / ratio)
            total = total + np.outer([np.cos(angle), np.sin(angle)], along)
        for ratio, damping, eccentricity_mm in self.other_modes:
            eta = speed_rpm / (self.critical_rpm * ratio)
            total = total + circle * eccentricity_mm * eta**2 / (1 - eta**2 + 2j * damping * eta)
        return total * np.exp(-1j * speed_rpm * np.pi / 30 * self.delay_s) * [[1], [self.z_gain]]

    def measured(self, speed_rpm, start_s=0.0):
        """One reading a window, with noise and wander."""
        time_s = start_s + WINDOW_S * np.arange(len(speed_rpm))
        random = np.random.default_rng(self.seed)
        periods_s, phases = random.uniform(3, 25, (2, 4, 1)), random.uniform(0, 7, (2, 4, 1))
        wander = [1, 1j] @ np.sin(2 * np.pi * time_s / periods_s + phases).sum(axis=1) / 2
        noise = np.random.default_rng([self.seed, int(start_s)]).normal(size=(2, len(time_s), 2))
        scatter = self.wander_mm * wander * [[1], [-1j]] + self.noise_mm * (noise @ [1, 1j])
        return self.vectors(speed_rpm) + scatter

    def speeds(self, start, end, share_per_s=0.02):
        """Window speeds between two shares of the critical speed."""
        count = round(abs(end - start) / (share_per_s * WINDOW_S)) + 1
        return np.linspace(start, end, count) * self.critical_rpm

    def windows(self, speed_rpm, start_s=0.0, axes=2, has_phase=True):
        vectors = self.measured(np.asarray(speed_rpm, float), start_s)[:axes]
        return [
            make_window(start_s + WINDOW_S * index, speed, vectors[:, index], has_phase)
            for index, speed in enumerate(speed_rpm)
        ]

    def table(self, speed_rpm):
        """Amplitudes and lags in degrees, by axis."""
        vectors = self.measured(speed_rpm)
        return np.abs(vectors), -np.degrees(np.angle(vectors)) % 360


def make_window(start_s, speed_rpm, vectors, has_phase=True):
    axes, none = len(vectors), np.zeros(0)
    orders = np.zeros((axes, 9), complex)
    orders[:, 1] = vectors
    y, z = vectors if axes == 2 else (vectors[0], 0)
    forward, backward = abs(y + 1j * z) / 2, abs(y - 1j * z) / 2
    zeros = np.zeros(axes)
    return Window(
        start_s=start_s,
        end_s=start_s + WINDOW_S,
        turns=int(np.ceil(speed_rpm / 60 * WINDOW_S)),
        speed_rpm=float(speed_rpm),
        acceleration_rpm_s=0.0,
        radius_mm=forward + backward,
        centre_mm=zeros,
        peak_to_peak_mm=2 * np.abs(vectors),
        probe_orders_mm=orders,
        orders_mm=orders,
        not_1x_rms_mm=zeros,
        noise_rms_mm=zeros,
        has_phase=has_phase,
        is_regular=True,
        forward_mm=forward,
        backward_mm=backward,
        whirl=None,
        time_s=none,
        angle_rad=none,
        motion_mm=np.zeros((axes, 0)),
    )


def _vector(random, low, high):
    return random.uniform(low, high) * np.exp(2j * np.pi * random.random())


def plain(seed):
    random = np.random.default_rng([seed, 71])
    return FormulaRig(
        critical_rpm=random.uniform(1500, 12000),
        damping=random.uniform(0.01, 0.06),
        eccentricity_mm=_vector(random, 0.1, 0.5),
        runout_mm=_vector(random, 0.03, 0.15),
        noise_mm=random.uniform(0.0001, 0.0008),
        wander_mm=random.uniform(0.0, 0.0015),
        seed=seed,
    )


def awkward(seed):
    rig, random = plain(seed), np.random.default_rng([seed, 72])
    size = abs(rig.eccentricity_mm)
    higher = (random.uniform(2.5, 4), 0.03, size * _vector(random, 0.1, 1.2))
    side = (
        random.uniform(0.3, 0.5),
        random.uniform(0.015, 0.06),
        size * _vector(random, 0.005, 0.08),
    )
    return replace(
        rig,
        bow_mm=_vector(random, 0, 0.05),
        split=random.uniform(0, 0.15),
        plane_rad=random.uniform(0, np.pi),
        stiff_plane_gain=random.uniform(0.85, 1.1),
        other_modes=(higher, side),
        delay_s=random.uniform(0, 2e-4),
        z_gain=random.uniform(0.97, 1.03),
    )
