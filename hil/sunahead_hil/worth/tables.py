"""The three studies as tables for the terminal."""

from sunahead_hil.terminal import Figures, number
from sunahead_hil.worth.battery_study import Duty, Sizing
from sunahead_hil.worth.generator_study import Backup, Comparison
from sunahead_hil.worth.ramp_study import Compliance


def ramp_table(outcomes: dict[str, Compliance], limit_per_min: float, minutes: float) -> Figures:
    uncontrolled = outcomes["no control"].violations
    rows = [
        [
            name,
            f"{each.violations:.1f}",
            number(1 - each.violations / uncontrolled, ".0%") if uncontrolled else "-",
            f"{each.excess:.2f}",
            f"{each.energy_lost:.1%}",
        ]
        for name, each in outcomes.items()
    ]
    return Figures(
        f"A ramp limit of {100 * limit_per_min:g}% a minute, over {minutes:.0f} minutes",
        ["", "violations", "avoided", "excess", "energy lost"],
        rows,
        "Excess sums what the steps exceed the limit by; 1 is the plant's full power.",
    )


def battery_table(sizings: dict[str, Sizing]) -> Figures:
    def cells(duty: Duty) -> list[str]:
        return [f"{duty.power:.0%}", f"{duty.energy_min:.2f} min", f"{duty.throughput:.1%}"]

    return Figures(
        "The battery that holds the same limit, with nothing curtailed",
        ["led by", "power", "energy", "throughput"],
        [[name, *cells(sizing.needed)] for name, sizing in sizings.items()],
        "Power is a share of the plant's full power, and energy is in minutes of it. Throughput "
        "is a share of the plant's energy.",
    )


def generator_table(comparisons: dict[str, Comparison], backup: Backup) -> Figures:
    rows = [
        [
            name,
            f"{each.operation.running:.1%}",
            str(each.operation.starts),
            f"{each.operation.unserved:.2%}",
            f"{each.unserved_without_forecast:.2%}",
        ]
        for name, each in comparisons.items()
    ]
    return Figures(
        f"A generator that starts in {backup.start_up_s} s, "
        f"and a load of {100 * backup.load:g}% of full power",
        ["started by the meter and", "running", "starts", "unserved", "at equal cost"],
        rows,
        "Unserved is a share of the load's energy. At equal cost is what the best rule with no "
        "forecast leaves unserved in the same running time.",
    )
