"""Watts for a report, with no camera and a clock that is right."""

from sunahead.power.model import PowerModel
from sunahead.sun.almanac import Almanac


class SitePower:
    def __init__(self, site, plant):
        self.almanac = Almanac(site, plant)
        self.model = PowerModel(self.almanac, plant)

    def annotate(self, report, reference):
        return self.model.annotate(report, self.almanac.outlook(report.frame.unix_s), reference)

    def state(self):
        return self.model.state()
