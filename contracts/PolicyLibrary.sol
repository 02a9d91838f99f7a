// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {IPolicySource} from "./interfaces/IPolicySource.sol";
import {MAX_PROGRAM_BYTES, MAX_RULE_BYTES} from "./Limits.sol";

/// @notice Rules that one owner publishes for any number of contexts.
contract PolicyLibrary is IPolicySource, Ownable {
    mapping(bytes32 name => string) public textOf;
    mapping(bytes32 name => bytes) public templateOf;

    event Published(bytes32 indexed name, string text);

    error RuleTooLong(uint256 textBytes, uint256 templateBytes);

    constructor(address firstOwner) Ownable(firstOwner) {}

    /// @notice Add or replace a rule. An empty template withdraws it, and its references then deny.
    function publish(bytes32 name, string calldata text, bytes calldata template) external onlyOwner {
        if (bytes(text).length > MAX_RULE_BYTES || template.length > MAX_PROGRAM_BYTES) {
            revert RuleTooLong(bytes(text).length, template.length);
        }
        textOf[name] = text;
        templateOf[name] = template;
        emit Published(name, text);
    }

    function version() external pure returns (uint32) {
        return 1;
    }
}
