// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {Protected} from "../Protected.sol";

/// @notice The sandbox's treasury. It shows the injection pattern: no function says who may call it.
contract DemoVault is Protected {
    mapping(string invoice => bool) public isPaid;

    event Paid(address indexed to, uint256 amount);

    error AlreadyPaid(string invoice);

    constructor(address context) payable Protected(context) {}

    receive() external payable {}

    function withdraw(address to, uint256 amount) external authorized {
        _pay(to, amount);
    }

    function claimExpense(uint256 amount) external authorized {
        _pay(_subject(), amount);
    }

    /// @param request The request parameters that the policy reads.
    function payInvoice(string calldata invoice, address to, uint256 amount, bytes calldata request)
        external
        authorizedWith(request)
    {
        if (isPaid[invoice]) revert AlreadyPaid(invoice);
        isPaid[invoice] = true;
        _pay(to, amount);
    }

    /// @notice The demo binds no policy to this, so nobody can call it.
    function sweep(address to) external authorized {
        _pay(to, address(this).balance);
    }

    function _pay(address to, uint256 amount) private {
        emit Paid(to, amount);
        Address.sendValue(payable(to), amount);
    }
}
