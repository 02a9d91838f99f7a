"""The language's limits. The contracts hold the same figures in `contracts/Limits.sol`."""

MAX_UINT = 2**256 - 1
MAX_RULE_BYTES = 16 * 1024
MAX_NESTING = 64
MAX_STRING_BYTES = 1024
MAX_ENUMERATED = 256
# A denial names a missing request parameter in one word, and a published policy's name fills one too.
MAX_WORD_NAME_BYTES = 32
MAX_CALL_ARGUMENTS = 16
VIEW_CALL_GAS = 500_000
# A meter's count shares a word with the number of its period.
MAX_METER_COUNT = 2**216 - 1
MAX_METER_PERIOD = 2**40 - 1
# A long program is stored as contract code, behind one STOP byte.
MAX_PROGRAM_BYTES = 24_575
# A freeze visits every bound function of a target in one transaction.
MAX_BINDINGS_PER_TARGET = 256
MAX_ADMINISTRATORS = 32
MAX_DELAY = 365 * 24 * 3600
