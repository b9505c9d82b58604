"""A reduced-order model of the NREL 5 MW turbine on the OC3 monopile: one fore-aft mode, driven by wind and waves.

It stands in for an aeroelastic code in studies of method, and is not fit for design. docs/methods.md lists what
it leaves out. Heights are in m above mean sea level.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, integrate

from wragsa._checks import FloatArray, finite
from wragsa.models import spectra
from wragsa.models.turbine import Turbine

DURATION, STEPS = 600.0, 2400  # s; about 14 steps to a period of the tower
FREQUENCY = fft.rfftfreq(STEPS, DURATION / STEPS)[1:-1]
WALL = 0.027  # m, at the tower's base
_SEABED, _BASE, _TOP, _HUB, _DIAMETER = -20.0, 10.0, 87.6, 90.0, 6.0
_TOP_MASS, _STEEL_DENSITY, _YOUNG = 349e3, 8500.0, 210e9  # the density allows for flanges and paint
_STRUCTURAL_DAMPING, _INERTIA_COEFFICIENT, _DRAG_COEFFICIENT = 0.01, 2.0, 1.0
_CONTROL_FREQUENCY, _CONTROL_DAMPING = 0.6, 0.7  # rad/s, and ratio, of the pitch controller
_OMEGA = 2 * np.pi * FREQUENCY


@dataclass(frozen=True)
class Mode:
    """The first fore-aft mode, scaled to 1 m at the hub."""

    height: FloatArray
    shape: FloatArray
    mass: float  # kg
    stiffness: float  # N/m
    base_inertia: float  # the tower-base moment per unit of hub acceleration, kg m
    tower_mass: float  # kg

    @property
    def frequency(self) -> float:
        return float(np.sqrt(self.stiffness / self.mass) / (2 * np.pi))


@cache
def first_mode() -> Mode:
    """Rayleigh's method, with the deflection under a load at the hub as the shape. The seabed clamps the pile."""
    height = np.linspace(_SEABED, _HUB, 2201)
    diameter = np.interp(height, [_BASE, _TOP], [_DIAMETER, 3.87])
    bore = diameter - 2 * np.where(height < _BASE, 0.06, np.interp(height, [_BASE, _TOP], [WALL, 0.019]))
    curvature = (_HUB - height) / (_YOUNG * np.pi / 64 * (diameter**4 - bore**4))
    slope = integrate.cumulative_trapezoid(curvature, height, initial=0)
    deflection = integrate.cumulative_trapezoid(slope, height, initial=0)
    shape = deflection / deflection[-1]
    line_mass = _STEEL_DENSITY * np.pi / 4 * (diameter**2 - bore**2) * (height <= _TOP)
    above = np.maximum(height - _BASE, 0)
    return Mode(
        height,
        shape,
        mass=_TOP_MASS + float(np.trapezoid(line_mass * shape**2, height)),
        stiffness=1 / deflection[-1],
        base_inertia=_TOP_MASS * above[-1] + float(np.trapezoid(line_mass * shape * above, height)),
        tower_mass=float(np.trapezoid(line_mass * (above > 0), height)),
    )


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """Ten minutes of wind and sea. Angles are in degrees from the rotor's axis."""

    speed: float  # m/s, mean at the hub
    turbulence: float  # intensity, %
    wave_height: float  # m, significant
    wave_period: float  # s, at the peak
    yaw: float = 0
    wave_direction: float = 0  # of the current too
    air_density: float = 1.225
    water_density: float = 1027
    shear: float = 0.14  # power-law exponent
    peakedness: float = 3.3  # JONSWAP's gamma
    current: float = 0  # m/s
    water_level: float = 0  # m

    def __post_init__(self) -> None:
        positive = ("speed", "wave_period", "air_density", "water_density", "peakedness")
        for name, value in vars(self).items():
            finite(name, value, above=0 if name in positive else None)
        finite("turbulence and wave_height", [self.turbulence, self.wave_height], at_least=0)
        finite("water_level", self.water_level, above=_SEABED, at_most=_BASE)


def tower_base_stress(turbine: Turbine, conditions: Conditions, phases: ArrayLike) -> FloatArray:
    """Fore-aft bending stress (MPa) at 0.25 s steps, of shape (realisation, 2400).

    `turbine` supplies the NREL 5 MW's thrust curve. `phases` (realisation, 2, FREQUENCY.size) holds the phases of
    the turbulence and of the waves, in turns: uniform random numbers give independent ten-minute records.
    """
    turns = finite("phases", phases)
    if turns.ndim != 3 or turns.shape[1:] != (2, FREQUENCY.size):
        raise ValueError(f"phases must have shape (realisations, 2, {FREQUENCY.size}); got {turns.shape}.")
    unit_waves = np.sqrt(2) * np.exp(2j * np.pi * turns)
    mode = first_mode()
    mean_thrust, thrust, aerodynamic_damping = _rotor_load(turbine, conditions, unit_waves[:, 0])
    damping = aerodynamic_damping + 2 * _STRUCTURAL_DAMPING * np.sqrt(mode.stiffness * mode.mass)
    force = thrust + _wave_load(conditions, unit_waves[:, 1])
    motion = force / (mode.stiffness - mode.mass * _OMEGA**2 + 1j * damping * _OMEGA)
    # The base is above the water, so the sea reaches it only by shaking the mass above.
    lever = _HUB - _BASE
    moment = lever * thrust + (mode.base_inertia * _OMEGA**2 - 1j * lever * aerodynamic_damping * _OMEGA) * motion
    modulus = np.pi / 32 * (_DIAMETER**4 - (_DIAMETER - 2 * WALL) ** 4) / _DIAMETER
    return (_history(moment) + lever * mean_thrust) / modulus / 1e6


def _history(amplitudes: np.ndarray) -> FloatArray:
    padded = np.zeros((*amplitudes.shape[:-1], STEPS // 2 + 1), complex)
    padded[..., 1:-1] = amplitudes
    return fft.irfft(padded) * (STEPS / 2)


def _amplitudes(history: FloatArray) -> np.ndarray:
    return fft.rfft(history)[..., 1:-1] * (2 / STEPS)


def _rotor_load(turbine: Turbine, at: Conditions, unit_waves: np.ndarray) -> tuple[FloatArray, np.ndarray, float]:
    """Mean thrust, its fluctuation, and the damping (N s/m) that the rotor gives the tower."""
    radius, alignment = turbine.diameter / 2, np.cos(np.radians(at.yaw))
    across = np.linspace(-1, 1, 41)
    profile = np.average((1 + across * radius / _HUB) ** (2 * at.shear), weights=np.sqrt(1 - across**2)) ** 0.5
    mean = at.speed * profile * alignment
    variance = spectra.kaimal(FREQUENCY, at.speed, at.speed * at.turbulence / 100)
    gusts = alignment * np.sqrt(variance * spectra.rotor_admittance(FREQUENCY, at.speed, turbine.diameter)) * unit_waves

    # The controller follows slow gusts along the steady thrust curve. Fast ones meet fixed pitch and rotor speed.
    relative = _OMEGA / _CONTROL_FREQUENCY
    followed = 1 / (1 - relative**2 + 2j * _CONTROL_DAMPING * relative)
    curve = 0.5 * at.air_density * np.pi * radius**2 * turbine.ct * turbine.speed**2
    steady = np.interp(mean + _history(gusts * followed), turbine.speed, curve)

    # Blade-element theory: three blades of lift slope 2π, whose chord tapers from 4.65 m to 2.09 m.
    span = np.linspace(15.85, radius, 20)
    chord_moment = np.trapezoid(span * np.interp(span, [15.85, 58.9], [4.65, 2.09]), span)
    rotation = np.clip(7.55 * mean / radius, 6.9 * np.pi / 30, 12.1 * np.pi / 30)
    thrust_slope = float(3 * np.pi * at.air_density * rotation * chord_moment)
    return (
        steady.mean(axis=-1, keepdims=True),
        _amplitudes(steady) + thrust_slope * gusts * (1 - followed),
        thrust_slope,
    )


_DEPTH_NODES, _DEPTH_WEIGHTS = np.polynomial.legendre.leggauss(4)


def _wave_load(at: Conditions, unit_waves: np.ndarray) -> np.ndarray:
    """Morison's inertia and drag under linear waves, as a force on the mode."""
    mode, depth = first_mode(), at.water_level - _SEABED
    below = depth * ((_DEPTH_NODES[:, None] + 1) / 2) ** 2  # crowded near the surface, where short waves act
    length = depth * _DEPTH_WEIGHTS[:, None] * (_DEPTH_NODES[:, None] + 1) / 2
    reach = length * np.interp(at.water_level - below, mode.height, mode.shape)
    number = spectra.wave_number(FREQUENCY, depth)
    decay = (np.exp(-number * below) + np.exp(number * (below - 2 * depth))) / -np.expm1(-2 * number * depth)
    elevation = np.sqrt(spectra.jonswap(FREQUENCY, at.wave_height, at.wave_period, at.peakedness)) * unit_waves
    flow = _history(_OMEGA * decay * elevation[:, None]) + at.current
    drag = 0.5 * _DRAG_COEFFICIENT * _DIAMETER * _amplitudes((reach * flow * np.abs(flow)).sum(axis=1))
    inertia = _INERTIA_COEFFICIENT * np.pi / 4 * _DIAMETER**2 * 1j * _OMEGA**2 * (reach * decay).sum(axis=0) * elevation
    return at.water_density * np.cos(np.radians(at.wave_direction)) * (inertia + drag)
