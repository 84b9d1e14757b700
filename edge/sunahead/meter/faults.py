"""Why a meter gave no sample. A lasting fault keeps its words, so that it is logged once."""


class NoSample(Exception):
    """The device gave nothing that we can use. The message names the cause and the cure."""


class NotYet(NoSample):
    """There is nothing new, but the next answer may be good. The last sample stands meanwhile."""


class NoValue(NoSample):
    """The device says that it has no value, as many do while they are asleep."""


class NoField(NoSample):
    """The message is about something else."""


class Refused(NoSample):
    """The device answers, but has no such register."""


class Faulty(NoSample):
    """The device answers that it failed to carry out the read."""


def in_words(error: BaseException) -> str:
    return str(error) if isinstance(error, NoSample) else f"it failed with {error!r}"
