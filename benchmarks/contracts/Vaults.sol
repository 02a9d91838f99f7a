// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Protected} from "../../contracts/Protected.sol";

/// @notice The workload with no guard. Every overhead is measured against it.
contract PlainVault {
    uint256 internal total = 1;

    function withdraw(address, uint256 amount) external {
        total += amount;
    }
}

contract InjectedVault is Protected {
    uint256 internal total = 1;

    constructor(address context) Protected(context) {}

    function withdraw(address, uint256 amount) external authorized {
        total += amount;
    }
}

contract DelegatedVault {
    address private immutable GATEWAY;
    uint256 internal total = 1;

    error NotGateway();

    constructor(address gateway) {
        GATEWAY = gateway;
    }

    function withdraw(address, uint256 amount) external {
        if (msg.sender != GATEWAY) revert NotGateway();
        total += amount;
    }
}

contract Kyc {
    mapping(address => bool) public isVerified;

    constructor(address verified) {
        isVerified[verified] = true;
    }
}
