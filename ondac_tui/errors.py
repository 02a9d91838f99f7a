"""The one kind of error that is shown to a person."""


class OndacError(Exception):
    """A fault with a known cause. Neither text may hold a key, a password or a secret part of a URL."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy}".strip()
