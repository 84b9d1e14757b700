"""Can the daemon have its ports, and does the broker take it?"""

import asyncio
import ipaddress
import socket
from contextlib import suppress

from sunahead.commands.live.finding import (
    LOOK_PERIOD_S,
    Finding,
    ProbeContext,
    failed,
    passed,
    unproven,
)
from sunahead.config.connection_settings import MqttSettings
from sunahead.outputs.listening import listen_fault
from sunahead.outputs.modbus.rtu import PORT_ERRORS, open_port, port_fault

_BROKER_TIMEOUT_S = 10.0


def try_modbus(context: ProbeContext) -> Finding:
    settings = context.config.modbus
    if context.daemon:  # It was found by this very host and port.
        return _has_port("The daemon serves", "modbus", settings.host, settings.port)
    return _try_port("modbus", settings.host, settings.port)


def try_page(context: ProbeContext) -> Finding:
    settings = context.config.web
    if not (daemon := context.daemon_with("web")):
        return _try_port("web", settings.host, settings.port)
    if fault := daemon.peers.web_fault:
        return failed(fault)
    return _has_port("The daemon serves", "web", settings.host, settings.port)


def try_serial_line(context: ProbeContext) -> Finding:
    settings = context.config.modbus.rtu
    assert settings
    if daemon := context.daemon_with("modbus"):
        if fault := daemon.peers.rtu_fault:
            return failed(fault)
    else:
        try:
            open_port(settings).close()
        except PORT_ERRORS as error:
            return failed(port_fault(settings, error))
    return passed(f"{settings.device} opens. `sunahead rehearse` shows whether the master polls.")


def try_broker(context: ProbeContext) -> Finding:
    assert context.config.mqtt
    return asyncio.run(_log_in(context.config.mqtt))


async def _log_in(settings: MqttSettings) -> Finding:
    """Under an id of its own, and with nothing published, so the daemon's session is untouched."""
    from sunahead.broker import BrokerConnection

    broker = BrokerConnection(settings)
    broker.open()
    with suppress(TimeoutError):
        async with asyncio.timeout(_BROKER_TIMEOUT_S):
            while not (broker.is_connected or broker.fault):
                await asyncio.sleep(LOOK_PERIOD_S / 10)
    is_connected, fault = broker.is_connected, broker.fault
    await broker.close()
    if is_connected:
        return passed(f"{broker.place} takes the connection.")
    fault = fault or "does not answer. Check mqtt.host, mqtt.port and mqtt.tls"
    return failed(f"The broker at {broker.place} {fault}.")


def _try_port(key: str, host: str, port: int) -> Finding:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        socket.create_server(address, family=family).close()
    except PermissionError:
        return unproven(f"Port {port} needs privileges, which the service has. Check with sudo.")
    except (OSError, ValueError) as error:
        return failed(listen_fault(key, host, port, error))
    return _has_port("The daemon can have", key, host, port)


def _has_port(who: str, key: str, host: str, port: int) -> Finding:
    is_local = host == "localhost"
    with suppress(ValueError):
        is_local = ipaddress.ip_address(host).is_loopback
    reach = f" Other machines cannot reach it, until you change {key}.host." if is_local else ""
    return passed(f"{who} {host} port {port}.{reach}")
