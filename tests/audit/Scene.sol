// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {AccessManaged} from "@openzeppelin/contracts/access/manager/AccessManaged.sol";
import {Cause} from "contracts/Denial.sol";
import {Protected} from "contracts/Protected.sol";

// solhint-disable no-empty-blocks, avoid-low-level-calls

contract Vault is Protected {
    error Broke();

    constructor(address context) Protected(context) {}

    function withdraw(address to, uint256 amount) external payable authorized {}
    function spend(uint256 amount) external authorized {}
    function note(string calldata memo) external authorized {}
    function claim(bytes calldata request) external authorizedWith(request) {}
    function borrow(uint256 amount) external authorized {}
    function sweep() external authorized {}
    function peek(uint256 amount) external view authorized {}

    function fail(uint256) external authorized {
        revert Broke();
    }
}

/// @notice A target of the gateway.
contract Plain {
    function poke(uint256 amount) external {}
    function sign() external {}

    function echo(uint256, bytes calldata reason) external pure {
        _revertWith(reason);
    }
}

contract Managed is AccessManaged {
    constructor(address authority) AccessManaged(authority) {}

    function set(uint256 level) external restricted {}
}

contract Oracle {
    bool public open;

    function set(bool value) external {
        open = value;
    }
}

contract Router {
    enum Way {
        Catch,
        Bubble,
        Static,
        Delegate
    }

    struct Step {
        Way way;
        address to;
        bytes data;
    }

    error Undone();

    function run(Step[] calldata steps, bool undo) external {
        for (uint256 i; i < steps.length; ++i) {
            Step calldata step = steps[i];
            (bool succeeded, bytes memory reply) = step.way == Way.Static
                ? step.to.staticcall(step.data)
                : step.way == Way.Delegate ? step.to.delegatecall(step.data) : step.to.call(step.data);
            if (!succeeded && (step.way == Way.Bubble || step.way == Way.Delegate)) _revertWith(reply);
        }
        if (undo) revert Undone();
    }
}

/// @notice Has nothing to do with any context, but can look as if it had.
contract LookAlike {
    event Denied(
        address indexed subject,
        address indexed target,
        address key,
        uint256 value,
        bytes data,
        bytes request,
        Cause cause,
        uint256 detail
    );

    function announce(address target) external {
        emit Denied(msg.sender, target, msg.sender, 0, msg.data, "", Cause.ClauseFailed, 0);
    }

    function echo(bytes calldata reason) external pure {
        _revertWith(reason);
    }
}

function _revertWith(bytes memory reason) pure {
    assembly ("memory-safe") {
        revert(add(reason, 0x20), mload(reason))
    }
}
