"""The lines of Solidity, or the calls, that wire a target to a context."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from dataclasses import dataclass

from ondac_tui.chain.wiring_records import Wires
from ondac_tui.model.context import Pattern, Target
from ondac_tui.policy.function import Function, Input
from ondac_tui.policy.values import Address
from ondac_tui.workspace.guard_findings import Instruction


@dataclass(frozen=True)
class Instructions:
    """No name from a context reaches a command, and no URL: `cast` reads ETH_RPC_URL."""

    context: Address
    gateway: Address
    target: Target
    function: Function | None = None
    # None before a probe.
    wires: Wires | None = None
    takes_request: bool = False

    def all(self) -> tuple[Instruction, ...]:
        if self.target.pattern is Pattern.INJECTION:
            return tuple(self._injection())
        return tuple(self._delegation() if self.target.pattern is Pattern.DELEGATION else self._authority())

    def _injection(self) -> Iterator[Instruction]:
        guarded = self._declaration("authorizedWith(request)" if self.takes_request else "authorized")
        last = "upgrade the proxy" if self.wires and self.wires.implementation else "deploy it"
        if self.wires and self.wires.context == self.context:
            yield Instruction(f"Put the modifier on the function, and {last} again", "solidity", guarded)
            return
        yield Instruction("Put Protected.sol in your project", "sh", "ondac-tui contracts lib/ondac")
        source = (
            'import {Protected} from "ondac/Protected.sol";\n\n'
            "contract YourContract is Protected {\n"
            f"    constructor() Protected({self.context}) {{}}\n\n"
            f"    {guarded}\n"
            "}"
        )
        yield Instruction(f"Inherit from it, and {last}", "solidity", source)

    def _delegation(self) -> Iterator[Instruction]:
        wires = self.wires
        if wires and wires.pending_owner == self.gateway:
            accept = ("execute(address,bytes,bytes)", self.target.address, _ACCEPT_OWNERSHIP, "0x")
            title = "Bind a policy to acceptOwnership(), then accept as a subject whom it permits"
            yield Instruction(title, "sh", _cast(self.gateway, *accept))
        elif wires and wires.owner == self.gateway:
            yield Instruction("Let only the owner call it", "solidity", self._declaration("onlyOwner"))
        elif wires and wires.has_code and wires.owner is None:
            check = f'require(msg.sender == {self.gateway}, "Only the gateway");'
            yield Instruction(
                "Give the gateway the role that the function needs, or require", "solidity", check
            )
        else:
            signer = f"its owner, {wires.owner}" if wires and wires.owner else "its owner"
            title = f"As {signer}, hand it to the gateway. To get it back, bind transferOwnership"
            yield Instruction(
                title, "sh", _cast(self.target.address, "transferOwnership(address)", self.gateway)
            )

    def _authority(self) -> Iterator[Instruction]:
        authority, address = self.wires.authority if self.wires else None, self.target.address
        if authority is not None and authority != self.context:
            update = _cast(authority, "updateAuthority(address,address)", address, self.context)
            yield Instruction("If its authority is an AccessManager, as that one's admin", "sh", update)
            direct = _cast(address, "setAuthority(address)", self.context)
            yield Instruction("Otherwise, as its authority or, under solmate's Auth, its owner", "sh", direct)
        elif authority is not None:
            title = "Restrict the function. Under solmate's Auth, set the owner to zero too"
            yield Instruction(title, "solidity", self._declaration("restricted"))
        else:
            source = (
                'import {AccessManaged} from "@openzeppelin/contracts/access/manager/AccessManaged.sol";\n\n'
                "contract YourContract is AccessManaged {\n"
                f"    constructor() AccessManaged({self.context}) {{}}\n\n"
                f"    {self._declaration('restricted')}\n"
                "}"
            )
            yield Instruction("Deploy it with the context as its authority", "solidity", source)

    def _declaration(self, modifier: str) -> str:
        function = self.function or Function("yourFunction")
        inputs = function.inputs
        if self.takes_request:
            # The bound signature must already have the argument that carries them.
            carrier = next(
                (each.name for each in reversed(inputs) if each.type == "bytes" and each.name), None
            )
            modifier = modifier.replace("request", carrier or "request")
            inputs += () if carrier else (Input("request", "bytes"),)
        # A guard reads the chain, so a pure function becomes a view.
        words = ("external", function.mutability.replace("pure", "view"), modifier)
        parameters = ", ".join(map(_parameter, inputs))
        return f"function {function.name}({parameters}) {' '.join(filter(None, words))} {{ /* its body */ }}"


_ACCEPT_OWNERSHIP = f"0x{Function('acceptOwnership').selector.hex()}"


def _cast(*words: object) -> str:
    return shlex.join(["cast", "send", *map(str, words), "--account", "YOUR_ACCOUNT"])


def _parameter(argument: Input) -> str:
    is_reference = argument.is_dynamic or argument.type.startswith("tuple") or argument.type.endswith("]")
    kind = argument.type.replace("tuple", "YourStruct")
    return " ".join(filter(None, (kind, "calldata" if is_reference else "", argument.name)))
