"""A pyranometer or pyrheliometer: one register, named in the config."""

from sunahead.config.connection_settings import ReferenceSettings
from sunahead.power.reference.link import Link, NoSample
from sunahead.power.reference.words import number, size_of
from sunahead.report import Reference

# A thermopile reads a little below zero at night, and cloud edges can lift GHI above 1500.
_LOWEST_W_M2, _HIGHEST_W_M2 = -50, 2000


class Sensor:
    def __init__(self, link: Link, settings: ReferenceSettings, address: int) -> None:
        self._link = link
        self._settings = settings
        self._address = address

    async def sample(self) -> Reference:
        settings = self._settings
        words = await self._link.read(self._address, size_of(settings.type), settings.table)
        count = number(words[::-1] if settings.low_word_first else words, settings.type)
        if count is None:
            raise NoSample(f"register {self._address} holds no value. Check reference.address")
        irradiance_w_m2 = count * settings.scale
        if not _LOWEST_W_M2 <= irradiance_w_m2 <= _HIGHEST_W_M2:
            raise NoSample(
                f"it reads outside {_LOWEST_W_M2} to {_HIGHEST_W_M2} W/m². "
                "Check reference.scale, reference.type and reference.low_word_first"
            )
        return Reference(settings.kind, max(irradiance_w_m2, 0.0))
