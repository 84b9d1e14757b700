"""Where each brand of inverter answers by default, so that a fault can name the likely setting."""

from typing import NamedTuple

from sunahead.config.reference_settings import MeterSettings


class Brand(NamedTuple):
    name: str
    port: int
    unit: int
    takes_one_client: bool = False


BRANDS = (
    Brand("SMA", 502, 126),
    Brand("SolarEdge", 1502, 1, takes_one_client=True),
    Brand("Kostal", 1502, 71),
)


def port_hint(settings: MeterSettings) -> str:
    """Sentences to add when the connection fails, or nothing."""
    brands = _possible_brands(settings)
    brands = [brand for brand in brands if brand.unit == settings.unit] or brands
    hints = [f". {b.name} uses port {b.port}" for b in brands if b.port != settings.port]
    return "".join(hints) + _one_client_hint(settings)


def unit_hint(settings: MeterSettings) -> str:
    """Sentences to add when the connection is made but the device is not found, or nothing."""
    brands = _possible_brands(settings)
    brands = [brand for brand in brands if brand.port == settings.port] or brands
    hints = [f". {b.name} uses unit {b.unit}" for b in brands if b.unit != settings.unit]
    return "".join(hints) + _one_client_hint(settings)


def _one_client_hint(settings: MeterSettings) -> str:
    return "".join(
        f". Some {brand.name} inverters take one connection only, which another program may hold"
        for brand in _possible_brands(settings)
        if brand.takes_one_client and (brand.port, brand.unit) == (settings.port, settings.unit)
    )


def _possible_brands(settings: MeterSettings) -> list[Brand]:
    return list(BRANDS) if settings.host and settings.is_sunspec else []
