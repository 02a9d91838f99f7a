// SPDX-License-Identifier: MIT
// solhint-disable one-contract-per-file
pragma solidity ^0.8.20;

import {ERC1967Proxy} from "@openzeppelin/contracts/proxy/ERC1967/ERC1967Proxy.sol";
import {ERC1967Utils} from "@openzeppelin/contracts/proxy/ERC1967/ERC1967Utils.sol";
import {Cause, Unauthorized} from "ondac/Denial.sol";
import {Requests} from "ondac/Requests.sol";
import {Treasury} from "../src/Treasury.sol";

/// @dev The few cheat codes that these tests use. A project with forge-std has them already.
interface IVm {
    function deal(address account, uint256 balance) external;
    function envAddress(string calldata name) external view returns (address);
    function etch(address account, bytes calldata code) external;
    function expectPartialRevert(bytes4 selector) external;
    function expectRevert(bytes calldata data) external;
    function startPrank(address sender) external;
    function store(address account, bytes32 slot, bytes32 value) external;
}

/// @notice Runs on a fork, so today's source meets the policies that are really on the chain.
contract TreasuryTest {
    IVm internal constant VM = IVm(0x7109709ECfa91a80626fF3989D68f67F5b1DD12D);
    address internal constant TREASURER = 0x70997970C51812dc3A010C7d01b50e0d17dc79C8;
    address internal constant PAYEE = address(0xbeef);

    Treasury internal treasury = Treasury(VM.envAddress("TARGET"));

    function setUp() external {
        _install(address(new Treasury(VM.envAddress("ONDAC_CONTEXT"))));
        VM.deal(address(treasury), 100 ether);
    }

    function testTreasurerPaysUpToTheCap() external {
        VM.startPrank(TREASURER);
        treasury.withdraw(PAYEE, 6 ether);
        assert(PAYEE.balance == 6 ether);
        VM.expectPartialRevert(Unauthorized.selector);
        treasury.withdraw(PAYEE, 6 ether);
    }

    function testRefundNeedsItsTicket() external {
        VM.startPrank(TREASURER);
        treasury.refund(PAYEE, 1 ether, Requests.stringParameter("ticket", "T-17"));
        assert(PAYEE.balance == 1 ether);
        bytes32 missing = "ticket";
        VM.expectRevert(
            abi.encodeWithSelector(
                Unauthorized.selector, TREASURER, treasury, Treasury.refund.selector, Cause.MissingParameter, missing
            )
        );
        treasury.refund(PAYEE, 1 ether, "");
    }

    function testViewFunctionIsGuarded() external {
        VM.expectPartialRevert(Unauthorized.selector);
        treasury.funds();
        VM.startPrank(TREASURER);
        assert(treasury.funds() == 100 ether);
    }

    /// @dev Bindings are by address, so the new code goes where the bound contract is.
    function _install(address code) internal virtual {
        VM.etch(address(treasury), code.code);
    }
}

/// @notice The same tests, behind a proxy.
contract ProxiedTreasuryTest is TreasuryTest {
    function _install(address code) internal override {
        VM.etch(address(treasury), address(new ERC1967Proxy(code, abi.encodeCall(Treasury.deposit, ()))).code);
        VM.store(address(treasury), ERC1967Utils.IMPLEMENTATION_SLOT, bytes32(uint256(uint160(code))));
    }
}
