// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {AccessControl} from "@openzeppelin/contracts/access/AccessControl.sol";
import {AccessManaged} from "@openzeppelin/contracts/access/manager/AccessManaged.sol";
import {AccessManager} from "@openzeppelin/contracts/access/manager/AccessManager.sol";
import {ERC1967Proxy} from "@openzeppelin/contracts/proxy/ERC1967/ERC1967Proxy.sol";
import {Initializable} from "@openzeppelin/contracts/proxy/utils/Initializable.sol";
import {UUPSUpgradeable} from "@openzeppelin/contracts/proxy/utils/UUPSUpgradeable.sol";
import {Kyc} from "./Vaults.sol";

bytes32 constant TREASURER = keccak256("treasurer");

error Refused();

contract RoleVault is AccessControl {
    uint256 internal total = 1;

    constructor() {
        _grantRole(DEFAULT_ADMIN_ROLE, msg.sender);
    }

    function withdraw(address to, uint256 amount) external onlyRole(TREASURER) {
        if (!_allows(to, amount)) revert Refused();
        total += amount;
    }

    function _allows(address, uint256) internal view virtual returns (bool) {
        return true;
    }
}

contract LimitVault is RoleVault {
    uint256 internal limit = 10 ether;

    function setLimit(uint256 newLimit) external onlyRole(DEFAULT_ADMIN_ROLE) {
        limit = newLimit;
    }

    function _allows(address, uint256 amount) internal view virtual override returns (bool) {
        return amount <= limit;
    }
}

contract RichVault is LimitVault {
    address private immutable FIRST;
    address private immutable SECOND;
    address private immutable THIRD;
    Kyc private immutable KYC;
    uint256 private opens;
    uint256 private closes;

    constructor(address[3] memory payees, Kyc kyc, uint256 opensAt, uint256 closesAt) {
        (FIRST, SECOND, THIRD, KYC) = (payees[0], payees[1], payees[2], kyc);
        (opens, closes) = (opensAt, closesAt);
    }

    function _allows(address to, uint256 amount) internal view override returns (bool) {
        return amount <= limit && (to == FIRST || to == SECOND || to == THIRD) && block.timestamp >= opens
            && block.timestamp <= closes && KYC.isVerified(msg.sender);
    }
}

abstract contract Upgradeable is RoleVault, Initializable, UUPSUpgradeable {
    function initialize() external initializer {
        total = 1;
        _grantRole(DEFAULT_ADMIN_ROLE, msg.sender);
    }

    function _authorizeUpgrade(address) internal override onlyRole(DEFAULT_ADMIN_ROLE) {}
}

contract UpgradeableRoleVault is Upgradeable {}

contract UpgradeableLimitVault is Upgradeable, LimitVault {
    function _allows(address to, uint256 amount) internal view override(RoleVault, LimitVault) returns (bool) {
        return LimitVault._allows(to, amount);
    }
}

contract VaultProxy is ERC1967Proxy {
    constructor(address implementation, bytes memory data) ERC1967Proxy(implementation, data) {}
}

contract Manager is AccessManager {
    constructor() AccessManager(msg.sender) {}
}

contract ManagedVault is AccessManaged {
    uint256 internal total = 1;

    constructor(address manager) AccessManaged(manager) {}

    function withdraw(address, uint256 amount) external restricted {
        total += amount;
    }
}
