// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";

/// @notice An ordinary Ownable contract, which knows nothing of policies.
contract Shop is Ownable {
    uint256 public constant UNIT_PRICE = 0.1 ether;
    uint256 public stock;

    error WrongPayment(uint256 expected);
    error PaymentFailed(address to);

    constructor() Ownable(msg.sender) {}

    /// @return The stock afterwards.
    function restock(uint256 units) external payable onlyOwner returns (uint256) {
        if (msg.value != units * UNIT_PRICE) revert WrongPayment(units * UNIT_PRICE);
        return stock += units;
    }

    function collect(address to) external onlyOwner {
        (bool sent,) = to.call{value: address(this).balance}("");
        if (!sent) revert PaymentFailed(to);
    }
}
