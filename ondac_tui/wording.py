"""Counts, times and long texts, put into words for a message."""

from datetime import UTC, datetime, timedelta

# The end of the year 9999. A development chain's clock, or an expiry, can lie beyond it.
LAST_DATE = 253_402_300_799
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def count_of(number: int, noun: str, many: str = "") -> str:
    return f"{number:,} {noun if number == 1 else many or noun + 's'}"


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def show_time(seconds: int, beyond: str = "a time after the year 9999") -> str:
    if seconds > LAST_DATE:
        return beyond
    return f"{EPOCH + timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S} UTC"


def iso_time(seconds: int) -> str:
    if seconds > LAST_DATE:
        return str(seconds)
    return f"{EPOCH + timedelta(seconds=seconds):%Y-%m-%dT%H:%M:%SZ}"


def show_duration(seconds: int) -> str:
    """The two largest units, such as `6 d 23 h`."""
    days, rest = divmod(max(seconds, 0), 86_400)
    parts = [(days, "d"), (rest // 3600, "h"), (rest // 60 % 60, "min"), (rest % 60, "s")]
    while len(parts) > 1 and not parts[0][0]:
        del parts[0]
    return " ".join(f"{count} {unit}" for count, unit in parts[:2] if count) or "0 s"
