// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @notice Tells a callee that failed from one that the sender gave too little gas.
/// @dev Were starvation a denial, `eth_estimateGas` on `tryExecute` would settle on it, since it is cheaper.
library Starvation {
    error OutOfGas();

    /// @notice After a failed call: revert if it used up nearly all of `gasBefore`. Each frame between here
    /// and the one that ran out keeps back a 64th, so an eighth leaves room for several.
    function revertIfStarved(uint256 gasBefore) internal view {
        if (gasleft() < gasBefore / 8) revert OutOfGas();
    }
}
