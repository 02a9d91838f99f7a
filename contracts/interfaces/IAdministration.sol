// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @notice What administrators approve. Its proposal id is `keccak256(abi.encode(change))`.
/// @param revision The context's revision that the change was made against.
/// @param expiry The last second at which the first step can be executed.
/// @param steps The first step's hash: `keccak256(abi.encode(keccak256(operations), next))`, where `next` is
/// the hash of the step after it, or 0.
struct Change {
    uint64 revision;
    uint64 expiry;
    bytes32 steps;
}

/// @notice One administrator's consent to a change.
/// @param key The administrator's owner or a `sigAuth` delegate; under `pkh`, the administrator.
/// @param signature By `key` (ECDSA or ERC-1271), in the EIP-712 domain {name "OnDAC", version "1", chainId,
/// verifyingContract}, of `Approval(address administrator,uint64 revision,uint64 expiry,bytes32 steps)`.
/// Empty if `key` itself calls, or has called, `propose` or `approve` with this approval.
struct Approval {
    address administrator;
    address key;
    bytes signature;
}

/// @notice Chains the context's events, so that a reader can find them all and know that none is missing.
/// @param serial 1 for `Created`, and one more for each later event.
/// @param previousBlock The block of the event before this one.
struct Link {
    uint64 serial;
    uint64 previousBlock;
}

/// @param registry The ERC-1056 registry; 0 under `pkh`.
/// @param nextStep The hash of the step that an unfinished change waits for, or 0.
struct Description {
    uint32 version;
    uint64 revision;
    uint64 lastSerial;
    uint64 lastBlock;
    uint64 createdBlock;
    address engine;
    address gateway;
    address registry;
    address[] administrators;
    uint8 threshold;
    uint32 delay;
    bytes32 nextStep;
}

/// @notice The side of a context that administrators use. Names and rule text live in its events alone.
interface IAdministration {
    event Created(
        Link link,
        address engine,
        address gateway,
        address registry,
        address[] administrators,
        uint8 threshold,
        uint32 delay
    );
    /// @notice One step was applied, and raised the revision to `revision`. Later steps have no `signers`.
    event Changed(
        Link link, bytes32 indexed proposal, uint64 revision, address[] signers, bytes32 next, bytes operations
    );
    event Proposed(Link link, bytes32 indexed proposal, Change change);
    event StepPosted(Link link, bytes32 indexed proposal, bytes32 next, bytes operations);
    event Approved(Link link, bytes32 indexed proposal, Approval approval);
    event Scheduled(Link link, bytes32 indexed proposal, uint64 readyAt);
    event Cancelled(Link link, bytes32 indexed proposal, address administrator);
    event Frozen(Link link, address indexed target, address administrator);

    error Overtaken(uint64 madeAgainst, uint64 revision);
    error Expired(uint64 expiry);
    error WasCancelled(bytes32 proposal);
    error WrongStep(bytes32 expected, bytes32 given);
    error InvalidApproval(address administrator, address key);
    error BelowThreshold(uint256 counted, uint256 threshold);
    error AlreadyPosted(bytes32 proposal);
    error NotPosted(bytes32 proposal);
    error AlreadyApproved(address administrator, address key);
    error AlreadyScheduled(uint64 readyAt);
    error NotScheduled(bytes32 proposal);
    error NotReady(uint64 readyAt);
    error ExpiresTooSoon(uint64 expiry, uint64 readyAt);
    error NotAdministrator(address administrator, address key);
    error CannotCancelOwnRemoval(address administrator);

    /// @notice Post a change with its first step and one valid approval. Anyone may relay it.
    function propose(Change calldata change, bytes calldata operations, bytes32 next, Approval calldata approval)
        external;

    /// @notice Post the next step of a proposal, so that co-signers can read all of it.
    function post(bytes32 proposal, bytes calldata operations, bytes32 next) external;

    /// @notice Post one more valid approval. Anyone may relay it.
    function approve(Change calldata change, Approval calldata approval) external;

    /// @notice Start the delay of a change that is wholly posted and has the threshold.
    function schedule(Change calldata change, Approval[] calldata approvals) external;

    /// @notice Apply the first step. With no delay, the change need not have been posted.
    /// @dev Approvals that are invalid today, or that repeat an administrator, a key or an owner, are not counted.
    function execute(Change calldata change, bytes calldata operations, bytes32 next, Approval[] calldata approvals)
        external;

    /// @notice Apply the next step of an unfinished change. Anyone may. A newly executed change drops the rest.
    function resume(bytes calldata operations, bytes32 next) external;

    /// @notice Veto a change, as a key of `administrator`, unless its first step removes or suspends them.
    function cancel(Change calldata change, bytes calldata operations, bytes32 next, address administrator) external;

    /// @notice Deny every request to `target` at once, as a key of `administrator`. Leaves the revision alone.
    function freeze(address target, address administrator) external;

    /// @notice The administrators whose approvals would be counted now.
    function count(Change calldata change, Approval[] calldata approvals) external view returns (address[] memory);

    function describe() external view returns (Description memory);

    /// @notice The version of the contract, its operations and its events.
    function version() external pure returns (uint32);
}
