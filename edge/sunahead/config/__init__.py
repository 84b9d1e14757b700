"""Every setting, with its bounds, default and description."""

import os
from typing import Self
from zoneinfo import ZoneInfo

from pydantic import ValidationInfo, field_validator, model_validator

from sunahead.config.camera_settings import CameraSettings, RecorderSettings
from sunahead.config.connection_settings import (
    BrokerSettings,
    ModbusSettings,
    MqttSettings,
    WebSettings,
)
from sunahead.config.daemon_settings import DaemonSettings, HistorySettings
from sunahead.config.forecast_settings import ForecastSettings
from sunahead.config.reference_settings import ReferenceSettings
from sunahead.config.relay_settings import RelaySettings
from sunahead.config.section import Section
from sunahead.config.site_settings import PlantSettings, SiteSettings
from sunahead.config.sky_settings import SkySettings


class Config(Section):
    camera: CameraSettings = CameraSettings()
    sky: SkySettings = SkySettings()
    forecast: ForecastSettings = ForecastSettings()
    daemon: DaemonSettings = DaemonSettings()
    modbus: ModbusSettings = ModbusSettings()
    web: WebSettings = WebSettings()
    history: HistorySettings = HistorySettings()
    recorder: RecorderSettings = RecorderSettings()
    mqtt: MqttSettings | None = None
    site: SiteSettings | None = None
    plant: PlantSettings | None = None
    reference: ReferenceSettings | None = None
    relay: RelaySettings | None = None

    @property
    def zone(self) -> ZoneInfo | None:
        """The site's time zone. None stands for the one that the system is set to."""
        return ZoneInfo(self.site.timezone) if self.site and self.site.timezone else None

    @field_validator("plant", "reference")
    @classmethod
    def _needs_a_site(cls, section: Section | None, earlier: ValidationInfo) -> Section | None:
        if section and _left_out("site", earlier):
            raise ValueError(f"{earlier.field_name} needs site.latitude and site.longitude too")
        return section

    @field_validator("relay")
    @classmethod
    def _needs_watts(
        cls, relay: RelaySettings | None, earlier: ValidationInfo
    ) -> RelaySettings | None:
        if relay and relay.follow == "enough_power" and _left_out("plant", earlier):
            raise ValueError("relay.follow is enough_power, which needs a plant section too")
        return relay

    @field_validator("reference")
    @classmethod
    def _needs_a_plant(
        cls, reference: ReferenceSettings | None, earlier: ValidationInfo
    ) -> ReferenceSettings | None:
        if reference and reference.kind in ("poa", "ac_power") and _left_out("plant", earlier):
            raise ValueError(f"reference needs a plant section when its kind is {reference.kind}")
        return reference

    @field_validator("reference")
    @classmethod
    def _needs_its_own_bus(
        cls, reference: ReferenceSettings | None, earlier: ValidationInfo
    ) -> ReferenceSettings | None:
        rtu = earlier.data.get("modbus", ModbusSettings()).rtu
        meters = reference.all_meters if reference else ()
        buses = {os.path.realpath(meter.serial.device) for meter in meters if meter.serial}
        if rtu and os.path.realpath(rtu.device) in buses:
            raise ValueError(
                "reference.serial.device is also modbus.rtu.device. Give the reference its own bus"
            )
        return reference

    @field_validator("reference")
    @classmethod
    def _needs_a_broker(
        cls, reference: ReferenceSettings | None, earlier: ValidationInfo
    ) -> ReferenceSettings | None:
        if reference is None or reference.broker or not reference.topics:
            return reference
        if _left_out("mqtt", earlier):
            raise ValueError("reference.topic needs a broker. Add reference.broker.host")
        mqtt = earlier.data.get("mqtt")
        broker = mqtt and BrokerSettings(**mqtt.model_dump(include={*BrokerSettings.model_fields}))
        return reference.model_copy(update={"broker": broker})

    @model_validator(mode="after")
    def _warns_of_power_that_the_plant_can_give(self) -> Self:
        if (below_kw := self.forecast.warning_below_kw) is None:
            return self
        if self.plant is None:
            raise ValueError("forecast.warning_below_kw needs the sections site and plant")
        if 1000 * below_kw > self.plant.limit_w:
            raise ValueError(
                f"forecast.warning_below_kw is {below_kw:.10g}, but the plant never gives more "
                f"than {self.plant.limit_w / 1000:.10g} kW. It is in kW, not in watts"
            )
        return self


def _left_out(name: str, earlier: ValidationInfo) -> bool:
    """A section that has faults of its own is absent from the data, rather than None."""
    return name in earlier.data and earlier.data[name] is None
