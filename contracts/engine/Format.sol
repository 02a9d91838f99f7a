// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

// The byte code. `ondac_tui/policy/opcodes.py` holds the same numbers.
//
//   program = PROGRAM_VERSION, frame:n, (length:n, term)*      each term is a clause; only 1 passes
//   n       = one byte below 0x80, or two bytes with the top bit set
//   term    = instructions in postfix order that leave one value
//
// There are no jumps, so a program ends in time linear in its size. An undefined value abandons its term.
// `frame` is the words of memory that the value stack and the remembered reads need together.
// A value is a word (w), a text in memory (t) or a list of words in memory (l).
//
//   code       name            operands             stack
//   0x00-0x20  PUSH            as many bytes        -> w
//   0x21       SCALED          mantissa:2 power:1   -> w           mantissa * 10^power
//   0x22       OWN_ATTRIBUTE   id:2                 -> w           of the subject, with no default
//   0x23       ARGUMENT        kind:1 word:1        -> w | t
//   0x24-0x29  SUBJECT TIME BLOCK CHAIN VALUE TARGET  -> w
//   0x2a       FIELD           kind:1 n:1 word:2*n  -> w | t       follows n - 1 offsets
//   0x2b       TEXT            length:2 bytes       -> t
//   0x2c       WORDS           width:1 n:2 items    -> l
//   0x2d       REQUEST         type:1 name:32       -> w | t | l   denies at once if it is missing
//   0x2e       NEED            type:1 name:32       -> 1           the same, for its presence alone
//   0x30-0x35  LE EQ GE LT GT NE                    w w -> w
//   0x36-0x3a  ADD SUB MUL DIV MOD                  w w -> w
//   0x3b       IN_SET                               element slot -> w
//   0x40       ANY             length:n (length:n term)*   -> w    Kleene's or
//   0x41       GATE            length:n (length:n term)*   -> w    a Tseytin gate: 1 if every term is 1, else 0
//   0x42       ONCE            length:n index:1 term       -> any  evaluates its term at most once
//   0x50       ONE_OF          width:1 n:2 items    w -> w
//   0x51       NOT                                  w -> w
//   0x52       ATTRIBUTE       id:2                 entity -> w
//   0x53       HAS             id:2                 entity -> w
//   0x54       SET             id:2                 entity -> slot
//   0x55       ATTRIBUTE_TEXT  id:2                 entity -> t
//   0x56       USED            id:2 period:5        entity -> w
//   0x57       RESOURCE        type:1               w -> entity
//   0x58       RESOURCE_TEXT                        t -> entity    a decimal numeral names the number
//   0x59       WORD_OF                              t -> w
//   0x5a       ENUMERATE                            slot -> l
//   0x60       ATTRIBUTE_OR    id:2                 entity w -> w
//   0x61       ATTRIBUTE_TEXT_OR  id:2              entity t -> t
//   0x62       CONCAT                               t t -> t
//   0x63       IN_LIST                              w l -> w
//   0x64       SUBSET_OF_LIST                       l l -> w
//   0x65       SUBSET_OF_SET                        l slot -> w
//   0x66       SAME_ELEMENTS                        l l -> w
//   0x67       CHARGE          id:2 period:5        entity amount -> 1
//   0x70       CALL            selector:4 kind:1 n:1 kind:1*n    contract (w | t)*n -> w | t
//   0x71       LIST            n:2                  w*n -> l
//
// A kind is an ABI type: 0 bool; 1 to 32 an unsigned number of as many bytes (an address is 20);
// 33 to 64 bytes1 to bytes32; 65 string. A type is a `ValueType`.
uint8 constant PROGRAM_VERSION = 1;
// A program that names a rule on another contract; `Linker.sol` draws it.
uint8 constant REFERENCE_VERSION = 2;
uint256 constant STRING_KIND = 65;

// Evaluation is a packed STATICCALL. Its first four bytes are zero, so it matches no selector.
//
//   subject:32 target:32 value:32 dataStart:32 requestStart:32 program data request
//
// The reply is  PERMIT:32 (meter:32 word:32)*  or  cause:32 detail:32.
uint256 constant PROGRAM_START = 0xa0;
// Not zero and not one, so that no reply permits by accident.
uint256 constant PERMIT = 0x7065726d6974;
