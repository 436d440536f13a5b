from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from bus.kinematics import coast
from bus.messages.cabinet import Lamp
from bus.messages.wire import Sensors, Sighting
from bus.settings import Vehicles
from obu.lag import without_lag
from simulator.plant.pedals import lagged_mps2
from simulator.plant.vehicle import Vehicle


@given(st.floats(0.05, 0.5), st.lists(st.floats(-4, 2), min_size=1, max_size=15))
def test_the_point_that_the_obu_drives_obeys_the_pedals_at_once_and_is_never_passed(lag_s, pedals_mps2):
    car = Vehicle(1, "cav", 0, 0, 200.0, 0.0, True, 0, Vehicles().bodies[0], speed_mps=10.0)

    def point():
        own = Sighting(1, 0, car.s_m, car.speed_mps)
        seen = without_lag(Sensors("", 0.0, own, car.accel_mps2, True, Lamp.RED, None, ()), lag_s).own
        return coast(seen.s_m, seen.speed_mps, car.accel_mps2, 0.1)

    for wanted_mps2 in pedals_mps2:
        expected = coast(*point(), wanted_mps2, 0.1)
        car.s_m, car.speed_mps = coast(car.s_m, car.speed_mps, car.accel_mps2, 0.1)
        car.accel_mps2 = lagged_mps2(car, wanted_mps2, lag_s)
        assert point() == approx(expected) and point()[0] > car.s_m + car.speed_mps / 10
