"""The faults of nodes, keys and transactions that a caller may want to tell apart."""

from ondac_tui.errors import OndacError


class RpcError(OndacError):
    """`code` and `message` are the node's own, with the secrets of its URL taken out."""

    def __init__(self, cause: str, remedy: str = "", *, code: int = 0, message: str = "") -> None:
        super().__init__(cause, remedy)
        self.code = code
        self.message = message


class Reverted(RpcError):
    def __init__(self, cause: str, remedy: str = "", *, data: bytes = b"") -> None:
        super().__init__(cause, remedy, code=3, message="execution reverted")
        self.data = data


class RateLimited(RpcError):
    """The same request may succeed later."""


class RangeLimited(RpcError):
    """A smaller request may succeed."""


class MethodMissing(RpcError):
    pass


class NodeUnreachable(RpcError):
    """No answer came. The request may still have been carried out."""


class WrongPassword(OndacError):
    pass


class TooLittleEther(OndacError):
    pass


class Interrupted(OndacError):
    """A wait was cancelled. A transaction that was signed stays in the journal."""


class NoContext(OndacError):
    pass
