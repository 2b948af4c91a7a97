"""Give a date that has no time zone, such as --until, the zone of the file's other dates."""

import datetime
from collections.abc import Iterable
from functools import cached_property
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from mcengine.errors import InputError
from mcengine.reader.table import ReaderMessages

_SUMMER_TIME = datetime.timedelta(hours=1)


class LocalTime:
    """The time zone of a file's dates, from its name or else from the dates' offsets from UTC.

    `names` are the names that the file gives the zone, such as Europe/Oslo.
    """

    def __init__(
        self, moments: Iterable[datetime.datetime], names: set[str], messages: ReaderMessages
    ) -> None:
        self._moments = [moment for moment in moments if moment.tzinfo]
        self._names, self._messages = names, messages
        self._zones: dict[datetime.date, datetime.tzinfo] = {}

    @property
    def is_known(self) -> bool:
        """Whether any of the dates has a time zone."""
        return bool(self._moments)

    def localise(self, moment: datetime.datetime, cure: str) -> datetime.datetime:
        """The moment in the file's zone, if it has none. `cure` ends the error for several zones."""
        if moment.tzinfo or not self.is_known:
            return moment
        if (day := moment.date()) not in self._zones:
            self._zones[day] = self._named_zone or self._offset_on(day, cure)
        return moment.replace(tzinfo=self._zones[day])

    @cached_property
    def _named_zone(self) -> datetime.tzinfo | None:
        """The zone that the file names, if it names exactly one and that one is known."""
        try:
            return ZoneInfo(min(self._names)) if len(self._names) == 1 else None
        except (ZoneInfoNotFoundError, ValueError):  # The name is a fixed offset, which each moment has too.
            return None

    @cached_property
    def _offset_by_day(self) -> dict[int, datetime.timedelta]:
        """The offset from UTC that the dates have on each day of the year."""
        return {each.timetuple().tm_yday: each.utcoffset() or datetime.timedelta() for each in self._moments}

    @cached_property
    def _offsets(self) -> list[datetime.timedelta]:
        return sorted({moment.utcoffset() or datetime.timedelta() for moment in self._moments})

    def _offset_on(self, day: datetime.date, cure: str) -> datetime.tzinfo:
        """The offset from UTC on a day: that of the file's nearest date in the year, to allow for summer
        time.
        """
        least, most = self._offsets[0], self._offsets[-1]
        if least == most:
            return datetime.timezone(least)
        span = f"from {datetime.timezone(least)} to {datetime.timezone(most)}"
        if most - least > _SUMMER_TIME:
            raise InputError(f"the dates are in several time zones, {span}. {cure}")
        self._messages.notes.append(
            f"The dates' offsets run {span}, as with summer time. A date with no zone was given the offset "
            "of the date that is nearest in the year, which may be an hour out."
        )
        wanted = day.timetuple().tm_yday
        nearest = min(self._offset_by_day, key=lambda each: min((each - wanted) % 366, (wanted - each) % 366))
        return datetime.timezone(self._offset_by_day[nearest])
