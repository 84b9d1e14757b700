"""Every setting, with its bounds, default and description."""

from sunahead.config.camera import CameraSettings, RecorderSettings
from sunahead.config.connections import ModbusSettings, MqttSettings, ReferenceSettings
from sunahead.config.daemon import DaemonSettings
from sunahead.config.method import ForecastSettings, SkySettings
from sunahead.config.section import Section
from sunahead.config.site import PlantSettings, SiteSettings
from sunahead.config.web import WebSettings


class Config(Section):
    camera: CameraSettings = CameraSettings()
    sky: SkySettings = SkySettings()
    forecast: ForecastSettings = ForecastSettings()
    daemon: DaemonSettings = DaemonSettings()
    modbus: ModbusSettings = ModbusSettings()
    web: WebSettings = WebSettings()
    recorder: RecorderSettings = RecorderSettings()
    mqtt: MqttSettings | None = None
    site: SiteSettings | None = None
    plant: PlantSettings | None = None
    reference: ReferenceSettings | None = None
