// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Protected} from "ondac/Protected.sol";

/// @notice Holds ether. Who may take it out is the context's business.
contract Treasury is Protected {
    event Paid(address indexed subject, address indexed to, uint256 amount);

    error PaymentFailed(address to);

    constructor(address context) Protected(context) {}

    // solhint-disable-next-line no-empty-blocks
    function deposit() external payable {}

    function withdraw(address to, uint256 amount) external authorized {
        _pay(to, amount);
    }

    /// @param request The request parameters that the policy reads.
    function refund(address to, uint256 amount, bytes calldata request) external authorizedWith(request) {
        _pay(to, amount);
    }

    function funds() external view authorized returns (uint256) {
        return address(this).balance;
    }

    function _pay(address to, uint256 amount) private {
        emit Paid(_subject(), to, amount);
        (bool sent,) = to.call{value: amount}("");
        if (!sent) revert PaymentFailed(to);
    }
}
