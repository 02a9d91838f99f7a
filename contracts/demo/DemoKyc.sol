// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";

/// @notice A list of verified accounts, which the demo's rules ask by a view call.
contract DemoKyc is Ownable {
    mapping(address account => bool) public isVerified;

    event VerificationSet(address indexed account, bool verified);

    constructor(address initialOwner) Ownable(initialOwner) {}

    function setVerified(address account, bool verified) external onlyOwner {
        isVerified[account] = verified;
        emit VerificationSet(account, verified);
    }
}
