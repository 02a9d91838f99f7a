"""A cause and a remedy for each custom error. Braces hold the names of the error's own fields."""

from ondac_tui.policy.limits import (
    MAX_ADMINISTRATORS,
    MAX_BINDINGS_PER_TARGET,
    MAX_DELAY,
    MAX_RULE_BYTES,
    MAX_STRING_BYTES,
)

_RESTAGE = "Restage it against the context as it is now."
_RELOAD = "Reload the context and try again."

SENTENCES: dict[str, tuple[str, str]] = {
    "Overtaken": (
        "The change was made against revision {madeAgainst}, and the context is now at revision {revision}.",
        _RESTAGE,
    ),
    "Expired": ("The change expired on {expiry}.", _RESTAGE),
    "WasCancelled": ("Proposal {proposal} was cancelled.", "Restage it to propose it again."),
    "WrongStep": ("These operations are not the step that the change is waiting for.", _RELOAD),
    "InvalidApproval": (
        "The approval by {key} does not count for {administrator}.",
        "Sign this very change with a key that acts for that administrator today.",
    ),
    "BelowThreshold": (
        "The change has {counted} approval(s) that count, and needs {threshold}.",
        "Ask more administrators to approve it.",
    ),
    "AlreadyPosted": ("Proposal {proposal} is already posted.", "Approve it instead."),
    "NotPosted": ("Proposal {proposal} is not wholly posted.", "Its proposer must finish posting it."),
    "AlreadyApproved": ("{key} has already approved this for {administrator}.", _RELOAD),
    "AlreadyScheduled": ("The change is already scheduled, for {readyAt}.", "Execute it then."),
    "NotScheduled": (
        "This context has a delay, and proposal {proposal} has not been scheduled.",
        "Schedule it once it has enough approvals.",
    ),
    "NotReady": ("The change is held by the delay until {readyAt}.", "Execute it then."),
    "ExpiresTooSoon": (
        "The change would expire on {expiry}, before its delay ends on {readyAt}.",
        "Restage it, so that it gets a later expiry.",
    ),
    "NotAdministrator": (
        "{key} may not act for {administrator} as an administrator.",
        "Sign with an administrator's current key.",
    ),
    "CannotCancelOwnRemoval": (
        "{administrator} cannot cancel a change that removes or suspends them.",
        "Another administrator can.",
    ),
    "NotGateway": ("Only the context's gateway may call this, and {caller} is not it.", ""),
    "NoRegistry": (
        "This context uses did:pkh, which has no key rotation, delegates or suspension.",
        "Deploy a context with did:ethr for these.",
    ),
    "NotAKeyOf": (
        "{key} is neither the owner nor a sigAuth delegate of {identity}.",
        "The identity's owner must first rotate to this key, or delegate to it.",
    ),
    "InvalidProgram": (
        "The engine refuses a compiled rule, at byte {at}.",
        "Check that the engine is one that this version of ondac-tui supports.",
    ),
    "UnknownProgramVersion": (
        "The engine cannot run programs of version {version}.",
        "Choose an engine that can.",
    ),
    "NoCode": ("There is no contract at {target}.", "Deploy it, or correct the target's address."),
    "EtherRefused": ("The gateway keeps no ether, so it refused {amount} wei from {from}.", ""),
    "RefundFailed": (
        "The gateway could not return {amount} wei to {to}.",
        "Call it from an account that accepts ether.",
    ),
    "AlreadyFrozen": ("The target {target} is already frozen.", ""),
    "InvalidAdministrator": (
        "{administrator} cannot be added or removed as an administrator.",
        "A new one must not be an administrator already, the zero address, the context or its gateway.",
    ),
    "TooManyAdministrators": (f"A context has at most {MAX_ADMINISTRATORS} administrators.", "Remove one."),
    "UnreachableThreshold": (
        "The threshold would be {threshold}, with {ableToSign} administrator(s) able to sign.",
        "Choose a threshold from 1 to that number. Suspended administrators do not count, and those with "
        "the same owner key count once.",
    ),
    "DelayTooLong": (
        "A delay of {delay} seconds is too long.",
        f"Choose {MAX_DELAY // 86_400} days or less.",
    ),
    "NotARegistry": ("There is no DID registry at {registry}.", "Check the address."),
    "NotAnEngine": ("There is no engine at {engine} that can run these programs.", "Check the address."),
    "EngineNotRechecked": (
        "The change would end with {targets} target(s) that the new engine has not validated.",
        _RESTAGE,
    ),
    "InvalidTarget": (
        "{target} cannot be a target.",
        "The zero address, the context and its gateway cannot be guarded.",
    ),
    "UnknownTarget": ("{target} is not a target of this context.", "Add it, and apply that change, first."),
    "TargetStillBound": ("The target {target} still has bound functions.", "Unbind them first."),
    "UnknownPolicy": ("The context has no policy number {policy}.", _RESTAGE),
    "PolicyStillBound": ("Policy number {policy} is still bound to a function.", "Unbind it first."),
    "RuleTooLong": (
        "The rule is too long to be stored.",
        f"Keep its text within {MAX_RULE_BYTES // 1024} KiB, and move long lists into sets.",
    ),
    "ProgramNotStored": (
        "A compiled rule could not be stored: it is too long, or the gas ran out.",
        "Shorten the rule, or move long lists into sets.",
    ),
    "NotBound": ("The function {selector} of {target} is not bound.", _RESTAGE),
    "TooManyBindings": (
        "The target {target} has too many bound functions.",
        f"Bind at most {MAX_BINDINGS_PER_TARGET}.",
    ),
    "AuthorityCannotSeeCall": (
        "The rule for {selector} of {target} needs the call's arguments or a meter, which the authority "
        "pattern cannot give it.",
        "Use a rule that needs neither, or another pattern.",
    ),
    "UnknownDeclaration": ("The context has no attribute or meter number {id}.", _RESTAGE),
    "InvalidValue": ("A value does not fit the type or scope of attribute number {id}.", _RESTAGE),
    "StringTooLong": (
        "A string of {size} bytes is too long.",
        f"Keep it within {MAX_STRING_BYTES} bytes.",
    ),
    "OutOfGas": ("The gas ran out while the request was being decided.", "Send it with more gas."),
    "NotAContext": (
        "The contract asks {context} for decisions, and that is not a context.",
        "Deploy it with the context's address.",
    ),
    "AlreadyPaid": ('The demo vault has already paid the invoice "{invoice}".', "Choose another invoice."),
    "OwnableInvalidOwner": ("{owner} cannot be the contract's owner.", "Name an account that has a key."),
    "OwnableUnauthorizedAccount": (
        "The contract refused {account}, which is not its owner.",
        "Use the owner's key. Under the delegation pattern, the gateway must be the owner.",
    ),
    "AccessManagedUnauthorized": ("The contract's authority does not let {caller} call this.", ""),
}

PANICS = {
    0x01: "a failed assertion",
    0x11: "an arithmetic overflow or underflow",
    0x12: "a division by zero",
    0x21: "a value that is not in its enum",
    0x22: "a corrupt byte array in storage",
    0x31: "a pop from an empty array",
    0x32: "an index beyond the end of an array",
    0x41: "a request for too much memory",
    0x51: "a call to an unset function variable",
}
