// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {AccessManaged} from "@openzeppelin/contracts/access/manager/AccessManaged.sol";

/// @notice An ordinary AccessManaged contract, which knows nothing of policies.
contract Points is AccessManaged {
    mapping(address account => uint256) public pointsOf;

    constructor(address firstAuthority) AccessManaged(firstAuthority) {}

    function award(address to, uint256 points) external restricted {
        pointsOf[to] += points;
    }
}
