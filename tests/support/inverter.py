"""A simulated SunSpec inverter. Its layout comes from pysunspec2's model definitions."""

import asyncio
import struct

from sunspec2.device import Model

RATING_W = 20_000
TRACKING, THROTTLED, SLEEPING, FAULT = "tracking", "throttled", "sleeping", "fault"


class Device:
    """A bare Modbus TCP server that remembers every function code that it is sent."""

    def __init__(self, port, registers=None):
        self.port = port
        self.registers = registers or {}
        self.functions = set()
        self.requests = 0
        self.is_mute = False
        self.delay_s = 0
        self.unit = None
        """The only unit that it answers to; any if None."""
        self.takes_one_client = False
        self.unreadable, self.refusal_code = set(), 2
        self.on_request = lambda: None
        self._writers = set()

    @property
    def clients(self):
        return len(self._writers)

    async def start(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", self.port)

    async def stop(self):
        self._server.close()
        for writer in self._writers:
            writer.close()
        while self._writers:
            await asyncio.sleep(0.001)

    async def _serve(self, reader, writer):
        if self.takes_one_client and self._writers:
            writer.close()
            return
        self._writers.add(writer)
        try:
            while True:
                transaction, _, length, unit = struct.unpack(">HHHB", await reader.readexactly(7))
                reply = self._reply(unit, await reader.readexactly(length - 1))
                await asyncio.sleep(self.delay_s)
                if not self.is_mute:
                    writer.write(struct.pack(">HHHB", transaction, 0, len(reply) + 1, unit) + reply)
        except (asyncio.IncompleteReadError, ConnectionError):
            writer.close()
        finally:
            self._writers.discard(writer)

    def _reply(self, unit, request):
        function, address, count = struct.unpack_from(">BHH", request)
        self.functions.add(function)
        self.requests += 1
        self.on_request()
        span = range(address, address + count)
        if self.unreadable.intersection(span):
            return bytes([function | 0x80, self.refusal_code])
        words = [self.registers.get(at) for at in span]
        if None in words or count > 125 or self.unit not in (None, unit):
            return bytes([function | 0x80, 2])
        return struct.pack(f">BB{count}H", function, 2 * count, *words)


class Inverter(Device):
    def __init__(self, port, models=(1, 103, 120, 121, 123), base=40000):
        super().__init__(port)
        self.install(models, base)

    def install(self, models, base=40000):
        self._base = base
        self._models = [self._model(model_id) for model_id in models]
        self.run(0)

    def _model(self, model_id):
        return Model(model_id)

    def address_of(self, model_id):
        address = self._base + 2
        while self.registers[address] != model_id:
            address += 2 + self.registers[address + 1]
        return address

    def refuse(self, model_id, *offsets):
        """From now on, refuse any read that spans one of these registers."""
        self.unreadable |= {self.address_of(model_id) + offset for offset in offsets}

    def run(self, available_w, limit_percent=None, state=TRACKING):
        """By default it does not own up to being throttled, as many do not."""
        power_w = min(available_w, RATING_W * (limit_percent or 100) / 100)
        is_asleep = state == SLEEPING
        tens = {"W": None if is_asleep else round(power_w / 10), "W_SF": 1}
        floats = {"W": None if is_asleep else power_w}
        code = {TRACKING: 4, THROTTLED: 5, SLEEPING: 2, FAULT: 7}[state]
        limit = {"WMaxLimPct": round(100 * (limit_percent or 50)), "WMaxLimPct_SF": -2}
        is_limited = int(limit_percent is not None)
        points = {
            **dict.fromkeys((101, 102, 103), tens | {"St": code}),
            **dict.fromkeys((111, 112, 113), floats | {"St": code}),
            120: {"WRtg": RATING_W // 100, "WRtg_SF": 2},
            121: {"WMax": RATING_W // 10, "WMax_SF": 1},
            123: limit | {"WMaxLim_Ena": is_limited},
            701: tens | {"InvSt": code - 1},
            702: {"WMaxRtg": RATING_W // 5, "WMax": RATING_W // 10, "W_SF": 1},
            704: limit | {"WMaxLimPctEna": is_limited},
        }
        data = b"SunS"
        for model in self._models:
            for name, value in points.get(model.model_id, {}).items():
                model.points[name].value = value
            body = model.get_mb()[4:]
            data += struct.pack(">HH", model.model_id, len(body) // 2) + body
        data += b"\xff\xff\0\0"
        self.registers = dict(enumerate(struct.unpack(f">{len(data) // 2}H", data), self._base))


class Hybrid(Inverter):
    """Lists its DC inputs in model 160, under these names."""

    def __init__(self, port, names, storage_model=124):
        self._names = names
        super().__init__(port, (1, 103, 120, 123, 160, storage_model))

    def _model(self, model_id):
        if model_id != 160:
            return Model(model_id)
        self._mppt = Model(160, model_len=8 + 20 * len(self._names))
        self._mppt.N.value, self._mppt.DCW_SF.value = len(self._names), -1
        for number, (module, name) in enumerate(zip(self._mppt.module, self._names, strict=True)):
            module.ID.value, module.IDStr.value = number + 1, name
        return self._mppt

    def flow(self, ac_w, *inputs_w, throttled_input=None):
        for number, (module, power_w) in enumerate(zip(self._mppt.module, inputs_w, strict=True)):
            module.DCW.value = None if power_w is None else 10 * power_w
            module.DCSt.value = 5 if number + 1 == throttled_input else None
        self.run(ac_w)


class Gateway(Device):
    """Several devices behind one port, by their unit ids. It takes one client."""

    def __init__(self, port, devices):
        super().__init__(port)
        self.devices, self.takes_one_client = devices, True

    def _reply(self, unit, request):
        if unit not in self.devices:
            return bytes([request[0] | 0x80, 0x0B])
        return self.devices[unit]._reply(unit, request)
