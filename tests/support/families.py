"""A simulated device of each family, laid out as its public source says and not as our table does.

Each answers only its own unit, function and registers.
"""

import struct
import time

from support.inverter import FAULT, SLEEPING, THROTTLED, TRACKING, Device, Hybrid, Inverter

HOLDING, INPUT = 3, 4


def words(code, value, *, low_first=False):
    data = struct.pack(f">{code}", value)
    return struct.unpack(f">{len(data) // 2}H", data)[:: -1 if low_first else 1]


class Native(Device):
    """`power` lists the registers that share the PV power, and `states` the maker's codes."""

    def __init__(self, port, unit, function, power, code, *, step_w=1, low_first=False, state=None):
        super().__init__(port)
        self.unit, self._function = unit, function
        self._power, self._code, self._step_w, self._low_first = power, code, step_w, low_first
        self._state_address, self.states = state or (None, {})
        self.run(0)

    def run(self, power_w, state=TRACKING):
        count = round(power_w / len(self._power) / self._step_w)
        for address in self._power:
            self.put(address, words(self._code, count, low_first=self._low_first))
        if self.states:
            self.put(self._state_address, [self.states[state]])

    def put(self, address, values):
        self.registers |= dict(enumerate(values, address))

    def _serves(self, function, address):
        return function == self._function

    def _reply(self, unit, request):
        if not self._serves(request[0], int.from_bytes(request[1:3])):
            return bytes([request[0] | 0x80, 2])
        return super()._reply(unit, request)


class Huawei(Native):
    """Its dongle takes one client, and loses the requests of the first second."""

    def __init__(self, port, deaf_s=1.0):
        states = {TRACKING: 0x0200, THROTTLED: 0x0201, FAULT: 0x0300, SLEEPING: 0xA000}
        super().__init__(port, 1, HOLDING, [32064], "i", state=(32089, states))
        self.takes_one_client, self.lost_requests, self._deaf_s = True, 0, deaf_s

    async def _serve(self, reader, writer):
        if not self.clients:
            self._awake_s = time.monotonic() + self._deaf_s
        await super()._serve(reader, writer)

    def _reply(self, unit, request):
        self.is_mute = time.monotonic() < self._awake_s
        self.lost_requests += self.is_mute
        return super()._reply(unit, request)


class Sma(Native):
    """Asleep, its power has no value while its state is still "ok". Either function reads."""

    def __init__(self, port, power):
        super().__init__(port, 3, None, power, "i")
        self.states = {TRACKING: 307, FAULT: 35, SLEEPING: 307}

    def run(self, power_w, state=TRACKING):
        for address in self._power:
            count = round(power_w / len(self._power)) if state == TRACKING else -(2**31)
            self.put(address, words("i", count))
        self.put(30201, words("I", self.states.get(state, 307)))

    def _serves(self, function, address):
        return function in (HOLDING, INPUT)


class GoodWeHybrid(Native):
    """Two of its four inputs are not fitted."""

    def __init__(self, port):
        states = {TRACKING: 1, FAULT: 3, SLEEPING: 0}
        super().__init__(port, 247, HOLDING, [35105, 35109], "I", state=(35187, states))
        for address in (35113, 35117):
            self.put(address, [0xFFFF, 0xFFFF])


class SolarEdge(Inverter):
    """It has no model 160, takes one client, and lists model 713 with or without a battery."""

    def __init__(self, port, *, has_battery):
        self.has_battery, self.charging_w = has_battery, 0
        super().__init__(port, (1, 103, 713))
        self.unit, self.takes_one_client = 1, True

    def run(self, available_w, state=TRACKING):
        # The battery hangs on the DC bus, ahead of the point at which DCW is measured.
        model, dc_w = self._models[1], available_w - self.charging_w
        model.DCW.value, model.DCW_SF.value = dc_w, 0
        super().run(dc_w, state=state)
        battery = words("f", self.charging_w, low_first=True)
        self.registers |= dict(enumerate(battery if self.has_battery else (0xFFFF, 0xFF7F), 62836))


class WithInputs(Hybrid):
    """The panels share the first inputs. A battery on any further ones is charging."""

    def __init__(self, port, unit, names, panels, storage_model):
        self._panels = panels
        super().__init__(port, names, storage_model)
        self.unit = unit

    def run(self, available_w, state=TRACKING):
        for number, module in enumerate(self._mppt.module):
            module.DCW.value = 10 * (available_w // self._panels if number < self._panels else 500)
        Inverter.run(self, available_w // 2, state=state)


def sunspec(port, unit, models):
    inverter = Inverter(port, models)
    inverter.unit = unit
    return inverter


def send_blank_frame(inverter):
    """As a Fronius data logger does when it has lost its inverter for a moment."""
    start = inverter.address_of(103)
    inverter.registers |= dict.fromkeys(range(start + 2, start + 52), 0) | {start + 38: 7}


def _native(*layout, **more):
    return lambda port: Native(port, *layout, **more)


_SUNGROW = {TRACKING: 0, THROTTLED: 0x8100, FAULT: 0x5500, SLEEPING: 0x1400}
_SUNGROW_SH = {TRACKING: 0x40, THROTTLED: 0x80, FAULT: 0x100, SLEEPING: 0x8}
_SOLIS = {TRACKING: 3, FAULT: 4100, SLEEPING: 0}
_DEYE = {TRACKING: 2, FAULT: 4, SLEEPING: 0}
_GEN24_INPUTS = ["MPPT 1", "MPPT 2", "StCha 3", "StDisCha 4"]

# fmt: off
FAMILIES = {
    "huawei-sun2000": Huawei,
    "sungrow-sg": _native(1, INPUT, [5030], "I", low_first=True, state=(5037, _SUNGROW)),
    "sungrow-sh": _native(1, INPUT, [5016], "I", low_first=True, state=(12999, _SUNGROW_SH)),
    "sma": lambda port: Sma(port, [30775]),
    "sma-hybrid": lambda port: Sma(port, [30773, 30961, 30967]),
    "sma-sunspec": lambda port: sunspec(port, 126, (1, 103, 120, 121, 123)),
    "solaredge": lambda port: SolarEdge(port, has_battery=False),
    "solaredge-hybrid": lambda port: SolarEdge(port, has_battery=True),
    "fronius": lambda port: sunspec(port, 1, (1, 103, 120, 123)),
    "fronius-gen24": lambda port: WithInputs(port, 1, _GEN24_INPUTS, 2, 124),
    "kostal-plenticore": lambda port: WithInputs(port, 71, ["DC1", "DC2", "DC3"], 3, 802),
    "enphase": lambda port: sunspec(port, 1, (1, 701, 702, 704)),
    "growatt-hybrid": _native(1, INPUT, [1], "I", step_w=0.1,
                              state=(1000, {TRACKING: 5, FAULT: 3, SLEEPING: 0})),
    "growatt-min-tlxe": _native(1, INPUT, [35], "i", step_w=0.1),
    "growatt-tlxh": _native(1, INPUT, [3005, 3009, 3013, 3017], "I", step_w=0.1),
    "solis": _native(1, INPUT, [3004], "I", state=(3043, _SOLIS)),
    "solis-hybrid": _native(1, INPUT, [33057], "I", state=(33095, _SOLIS)),
    "goodwe-dt": _native(247, HOLDING, [781], "H",
                         state=(30129, {TRACKING: 1, FAULT: 2, SLEEPING: 0})),
    "goodwe-hybrid": GoodWeHybrid,
    "deye-string": _native(1, HOLDING, [86], "I", step_w=0.1, low_first=True, state=(59, _DEYE)),
    "deye-hybrid": _native(1, HOLDING, range(186, 190), "H", state=(59, _DEYE)),
    "deye-hybrid-3p": _native(1, HOLDING, range(672, 676), "H", state=(500, _DEYE)),
    "deye-hybrid-hv": _native(1, HOLDING, range(672, 676), "H", step_w=10, state=(500, _DEYE)),
    "victron-gx": _native(100, INPUT, [850, *range(808, 814)], "H"),
    "solax-hybrid": _native(1, INPUT, [10, 11], "H"),
    "sofar-g3": _native(1, HOLDING, [1414, 1417, 1420, 1423], "H", step_w=10,
                        state=(1028, {TRACKING: 2, FAULT: 4, SLEEPING: 0})),
    "fox-h3": _native(247, HOLDING, [31002, 31005], "h"),
    "eastron-sdm": _native(1, INPUT, [52], "f"),
}
# fmt: on
