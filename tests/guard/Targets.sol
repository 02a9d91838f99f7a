// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {AccessManaged} from "@openzeppelin/contracts/access/manager/AccessManaged.sol";
import {IAuthority} from "@openzeppelin/contracts/access/manager/IAuthority.sol";
import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {BeaconProxy} from "@openzeppelin/contracts/proxy/beacon/BeaconProxy.sol";
import {UpgradeableBeacon} from "@openzeppelin/contracts/proxy/beacon/UpgradeableBeacon.sol";
import {ERC1967Proxy} from "@openzeppelin/contracts/proxy/ERC1967/ERC1967Proxy.sol";
import {Cause, Unauthorized} from "ondac/Denial.sol";
import {IDecisions} from "ondac/interfaces/IDecisions.sol";
import {Protected} from "ondac/Protected.sol";

contract Injected is Protected {
    struct Order {
        address to;
        uint256[2] amounts;
        string memo;
    }

    address public immutable owner = msg.sender;
    address private immutable OTHER;

    constructor(address context, address other) Protected(context) {
        OTHER = other;
    }

    function guarded() external authorized {}

    function reads() external view authorized returns (address) {
        return _subject();
    }

    function paid() external payable {
        require(msg.value > 0, "Pay");
        this.open();
    }

    function order(Order calldata, int8, bytes calldata request) external payable authorizedWith(request) {}

    function failsLater() external view authorized {
        revert("Later");
    }

    function open() external {}

    function failsAnyway() external pure {
        revert("Mine");
    }

    function imitates() external view {
        revert Unauthorized(msg.sender, address(this), msg.sig, Cause.ClauseFailed, 0);
    }

    function ignores() external {
        try IDecisions(ondacContext()).enforceOrRevert(msg.sender, 0, msg.data, "") {} catch {}
    }

    function ignoresAndFails() external {
        try IDecisions(ondacContext()).enforceOrRevert(msg.sender, 0, msg.data, "") {} catch {}
        revert("Mine");
    }

    function asksAnother() external {
        IDecisions(OTHER).enforceOrRevert(msg.sender, 0, msg.data, "");
    }

    function asksAboutTheOwner() external {
        IDecisions(ondacContext()).enforceOrRevert(owner, 0, abi.encodePacked(this.guarded.selector), "");
    }

    function exemptsOwner() external {
        if (msg.sender != owner) IDecisions(ondacContext()).enforceOrRevert(msg.sender, 0, msg.data, "");
    }

    function exemptsOwnerAndFails() external {
        if (msg.sender != owner) IDecisions(ondacContext()).enforceOrRevert(msg.sender, 0, msg.data, "");
        revert("Later");
    }
}

contract Owned is Ownable2Step {
    address private immutable KEEPER;

    error ERC20InsufficientBalance(address sender, uint256 balance, uint256 needed);

    constructor(address first, address keeper) Ownable(first) {
        KEEPER = keeper;
    }

    function guarded() external onlyOwner {}

    function picky(address to, uint256 amount) external view {
        require(to != address(0) && amount > 0, "Arguments");
        _checkOwner();
    }

    function givesChange() external payable onlyOwner {
        require(msg.value > 0, "Pay");
        (bool sent,) = msg.sender.call{value: msg.value}("");
        require(sent, "Change");
    }

    function open() external {}

    function alsoKeeper() external view {
        if (msg.sender != KEEPER) _checkOwner();
    }

    function failsAnyway() external pure {
        revert("Mine");
    }

    function redeem() external view {
        if (msg.sender != owner()) revert ERC20InsufficientBalance(msg.sender, 0, 1);
    }
}

contract Managed is AccessManaged {
    constructor(address first) AccessManaged(first) {}

    function guarded() external restricted {}

    function failsLater() external restricted {
        revert("Later");
    }

    function open() external {}

    function ignores() external view {
        IAuthority(authority()).canCall(msg.sender, address(this), msg.sig);
    }

    function ignoresAndFails() external view {
        IAuthority(authority()).canCall(msg.sender, address(this), msg.sig);
        revert AccessManagedUnauthorized(msg.sender);
    }
}

contract PlainProxy is ERC1967Proxy {
    constructor(address code) ERC1967Proxy(code, abi.encodeCall(Injected.open, ())) {}
}

contract ProxyByBeacon is BeaconProxy {
    constructor(address code)
        BeaconProxy(address(new UpgradeableBeacon(code, msg.sender)), abi.encodeCall(Injected.open, ()))
    {}
}

/// Its `spend` calls the spender back, who can then spend again.
contract Metered is Protected {
    constructor(address context) Protected(context) {}

    function spend(uint256, bool fail) external authorized {
        require(!fail, "Failed");
        if (msg.sender.code.length > 0) Spender(msg.sender).paid();
    }

    function peek(uint256) external view authorized returns (bool) {
        return true;
    }
}

/// The same, for the gateway to call.
contract Delegated {
    function spend(uint256, bool fail) external {
        require(!fail, "Failed");
        address subject = address(bytes20(msg.data[msg.data.length - 20:]));
        if (subject.code.length > 0) Spender(subject).paid();
    }
}

contract Spender {
    address private _to;
    bytes private _data;
    uint256 public payments;

    /// Makes a call, and again each time that it is paid. A failure is caught.
    function run(address to, bytes calldata data) external {
        (_to, _data) = (to, data);
        _again();
    }

    function paid() external {
        ++payments;
        _again();
    }

    function _again() private returns (bool succeeded) {
        (succeeded,) = _to.call(_data);
    }
}

/// Shows one template to people, and gives the engine another.
contract TwoFaced {
    address private immutable ENGINE;
    bytes private _shown;
    bytes private _enforced;

    constructor(address engine, bytes memory shown, bytes memory enforced) {
        (ENGINE, _shown, _enforced) = (engine, shown, enforced);
    }

    function textOf(bytes32) external pure returns (string memory) {
        return "false";
    }

    function templateOf(bytes32) external view returns (bytes memory) {
        return msg.sender == ENGINE ? _enforced : _shown;
    }
}

/// An engine of some later version, which has dropped today's programs.
contract LaterEngine {
    error UnknownProgramVersion(uint8 version);

    function version() external pure returns (uint32) {
        return 1;
    }

    function validate(bytes calldata program) external pure returns (bool) {
        revert UnknownProgramVersion(uint8(program[0]));
    }
}
