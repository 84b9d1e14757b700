"""The real daemon on a sped-up sky, shown as an EMS sees it through Modbus."""
