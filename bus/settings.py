"""The settings that all nodes share. Defaults are the paper's Table II wherever it has a value."""

from typing import NamedTuple

from bus.site import Site

FOOT_M = 0.3048
STEP_S = 0.1  # the period of the plant, the sensors and the pedals
CONTROLLERS = ("white", "paper", "no-white", "actuated", "max-pressure", "fixed")


class Timing(NamedTuple):
    tick_s: float = 0.5
    signal_step_s: float = 2.0
    horizon_s: float = 20.0
    yellow_s: float = 4.0
    all_red_s: float = 2.0
    max_green_s: float = 60.0
    max_wait_s: float = 120.0  # from reaching the stop bar

    @property
    def steps(self) -> int:
        return round(self.horizon_s / self.tick_s)

    @property
    def deadline_s(self) -> float:
        """Pedals are set one plant step ahead, so an agreement is needed that much before the next tick."""
        return self.tick_s - STEP_S


class Vehicles(NamedTuple):
    length_m: float = 13 * FOOT_M
    width_m: float = 1.8
    max_accel_mps2: float = 13 * FOOT_M
    max_brake_mps2: float = 11.5 * FOOT_M
    emergency_brake_mps2: float = 9.0
    min_gap_m: float = 11.8 * FOOT_M
    stop_bar_gap_m: float = 1 * FOOT_M
    separation_m: float = 40 * FOOT_M
    max_group_m: float = 360 * FOOT_M
    cav_reaction_s: float = 0.1
    human_reaction_s: float = 1.0
    speed_gain_per_s: float = 0.95  # alpha 1 in (1)
    gap_gain_per_s2: float = 0.25  # alpha 2 in (1)
    human_accel_mps2: float = 2.0  # the most that (1) expects of a human
    handover_s: float = 15.0  # from an OBU's last pedal command until the driver takes over


class Control(NamedTuple):
    controller: str = "white"
    reuse: bool = True
    max_rounds: int = 10
    tolerance_m: float = 0.5  # epsilon in (37)
    smoothness_s: float = 2.0  # omega in (33)
    comfort_accel_mps2: float = 2.0  # a CAV plans no more than this
    comfort_brake_mps2: float = 1.25  # and brakes harder than this only if it must
    comfort_jerk_mps3: float = 1.5  # more has a high price
    green_price_m: float = 3000.0  # stands for mu in (32) and (33)


class Radio(NamedTuple):
    range_m: float = 1000 * FOOT_M
    loss: float = 0.0
    burst_frames: float = 1.0  # mean length of a run of losses; 1 means independent losses
    latency_s: float = 0.001
    jitter_s: float = 0.0
    bitrate_bps: float = 6e6
    frame_bytes: int = 1400


class Setup(NamedTuple):
    """All that a node is told when it joins."""

    site: Site
    timing: Timing = Timing()
    vehicles: Vehicles = Vehicles()
    control: Control = Control()
    radio: Radio = Radio()
    design_flow_vph: tuple[float, ...] = ()  # per lane: the counts that a timing plan is made from
