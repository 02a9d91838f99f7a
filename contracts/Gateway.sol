// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Cause, Unauthorized} from "./Denial.sol";
import {IDecisions} from "./interfaces/IDecisions.sol";
import {IGateway} from "./interfaces/IGateway.sol";

/// @notice The delegation pattern's enforcement point. Each context creates its own.
/// @dev The context refuses itself and its gateway as targets, so neither can ever be forwarded to.
contract Gateway is IGateway {
    IDecisions private immutable CONTEXT = IDecisions(msg.sender);

    // The target that is being paid, and so may send change back.
    address private transient _payee;

    receive() external payable {
        if (msg.sender != _payee) revert EtherRefused(msg.sender, msg.value);
    }

    /// @inheritdoc IGateway
    function execute(address target, bytes calldata data, bytes calldata request)
        external
        payable
        returns (bytes memory result)
    {
        (address subject, Cause cause, uint256 detail) = CONTEXT.admit(msg.sender, target, msg.value, data, request);
        if (cause != Cause.None) revert Unauthorized(subject, target, bytes4(data), cause, detail);
        return _forward(subject, target, data);
    }

    /// @inheritdoc IGateway
    function tryExecute(address target, bytes calldata data, bytes calldata request)
        external
        payable
        returns (bool permitted, bytes memory result)
    {
        (address subject, Cause cause, uint256 detail) = CONTEXT.admit(msg.sender, target, msg.value, data, request);
        if (cause == Cause.None) return (true, _forward(subject, target, data));
        emit Denied(subject, target, msg.sender, msg.value, data, request, cause, detail);
        _refund(msg.value);
        return (false, abi.encodeWithSelector(Unauthorized.selector, subject, target, bytes4(data), cause, detail));
    }

    /// @inheritdoc IGateway
    function context() external view returns (address) {
        return address(CONTEXT);
    }

    /// @inheritdoc IGateway
    function version() external pure returns (uint32) {
        return 1;
    }

    function _forward(address subject, address target, bytes calldata data) private returns (bytes memory result) {
        emit Permitted(subject, target, msg.sender, msg.value, data);
        if (msg.value == 0) return _call(subject, target, data);

        uint256 balanceBefore = address(this).balance - msg.value;
        address outerPayee = _payee;
        _payee = target;
        result = _call(subject, target, data);
        _payee = outerPayee;
        // More than the caller paid would be the owner's money, and the gateway is the owner, not the caller.
        uint256 change = address(this).balance - balanceBefore;
        if (change > msg.value) revert EtherRefused(target, change);
        _refund(change);
    }

    function _call(address subject, address target, bytes calldata data) private returns (bytes memory) {
        // solhint-disable-next-line avoid-low-level-calls
        (bool succeeded, bytes memory result) = target.call{value: msg.value}(abi.encodePacked(data, subject));
        if (!succeeded) {
            assembly ("memory-safe") {
                revert(add(result, 0x20), mload(result))
            }
        }
        if (result.length == 0 && target.code.length == 0) revert NoCode(target);
        return result;
    }

    function _refund(uint256 amount) private {
        if (amount == 0) return;
        (bool sent,) = msg.sender.call{value: amount}("");
        if (!sent) revert RefundFailed(msg.sender, amount);
    }
}
