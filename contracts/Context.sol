// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Decisions} from "./context/Decisions.sol";
import {Identities} from "./context/Identities.sol";
import {Proposals} from "./context/Proposals.sol";
import {State} from "./context/State.sol";
import {Gateway} from "./Gateway.sol";
import {Description, IAdministration} from "./interfaces/IAdministration.sol";

/// @notice An access-control context: policies, bindings and attributes, under m-of-n administration.
/// It cannot be upgraded.
contract Context is Decisions, Proposals {
    uint64 private immutable CREATED_BLOCK = uint64(block.number);

    /// @param registry An ERC-1056 registry for `did:ethr`, or 0 for `did:pkh`.
    constructor(address engine, address registry, address[] memory administrators, uint8 threshold, uint32 delay)
        State(engine, address(new Gateway()))
        Identities(registry)
    {
        _requireEngine(engine);
        for (uint256 i = 0; i < administrators.length; ++i) {
            _addAdministrator(administrators[i]);
        }
        _threshold = threshold;
        _setDelay(delay);
        _requireReachableThreshold();
        emit Created(_link(), engine, GATEWAY, registry, administrators, threshold, delay);
    }

    /// @inheritdoc IAdministration
    function describe() external view returns (Description memory) {
        return Description({
            version: version(),
            revision: _revision,
            lastSerial: _lastSerial,
            lastBlock: _lastBlock,
            createdBlock: CREATED_BLOCK,
            engine: address(_engine()),
            gateway: GATEWAY,
            registry: address(REGISTRY),
            administrators: _administrators,
            threshold: _threshold,
            delay: _delay,
            nextStep: _unfinished ? _nextStep : bytes32(0)
        });
    }

    /// @inheritdoc IAdministration
    function version() public pure returns (uint32) {
        return 1;
    }
}
